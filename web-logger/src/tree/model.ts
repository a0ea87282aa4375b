// Which rows of a value's tree are open, and where a text stands in it. Nothing here recurses, since JSON may nest
// deeper than the stack.
import { isBranch, type TreeNode } from '../payloads/json.ts';
import { MOST_FOUND, patternFor } from '../text/rows.ts';

/** About how many rows are open at first. Each branch shares what it gets among its members. */
const FIRST_ROWS = 400;
/** A branch with more members has them in ranges of this many. */
const RANGE = 1000;

/** A member's position in its branch, linked to the place of that branch. */
export interface Place {
  index: number;
  parent: Place | undefined;
}

export class TreeRow {
  readonly parent: TreeRow | undefined;
  readonly name: string;
  readonly value: TreeNode;
  readonly depth: number;
  /** A range has its branch's value, and stands for `size` of its members from this one on. */
  readonly from: number | undefined;
  readonly size: number;
  open: boolean;
  readonly #share: number;
  #children: TreeRow[] | undefined;

  constructor(value: TreeNode, name = '', parent?: TreeRow, from?: number) {
    this.parent = parent;
    this.name = name;
    this.value = value;
    this.from = from;
    this.depth = parent ? parent.depth + 1 : 0;
    this.#share = parent ? parent.#share / parent.size - 1 : FIRST_ROWS;
    this.size = from === undefined ? value.members.length : Math.min(RANGE, value.members.length - from);
    this.open = this.size > 0 && (!parent || this.size <= this.#share);
  }

  get children(): TreeRow[] {
    this.#children ??=
      this.size > RANGE
        ? this.#ranges()
        : this.members(this.size).map(
            (member, at) => new TreeRow(member, member.key ?? String((this.from ?? 0) + at), this),
          );
    return this.#children;
  }

  /** As JavaScript writes it: `items[0].title`. */
  get path(): string {
    let path = '';
    for (let row: TreeRow = this; row.parent; row = row.parent) {
      if (row.from !== undefined) continue;
      const index = row.parent.value.type === 'object' ? JSON.stringify(row.name) : row.name;
      path = (/^[a-z_$][\w$]*$/i.test(row.name) ? `.${row.name}` : `[${index}]`) + path;
    }
    return path.replace(/^\./, '');
  }

  /** The first members in it. */
  members(count: number): TreeNode[] {
    const { from = 0 } = this;
    return this.value.members.slice(from, from + Math.min(count, this.size));
  }

  #ranges(): TreeRow[] {
    return Array.from({ length: Math.ceil(this.size / RANGE) }, (_, at) => {
      const from = at * RANGE;
      return new TreeRow(this.value, `${from} … ${Math.min(from + RANGE, this.size) - 1}`, this, from);
    });
  }

  /** Opens the way to a place, and gives its row. */
  reveal(place: Place): TreeRow {
    const indexes: number[] = [];
    for (let step: Place | undefined = place; step; step = step.parent) indexes.push(step.index);
    let row: TreeRow = this;
    for (const index of indexes.reverse()) {
      row.open = true;
      if (row.size > RANGE) row = row.children[Math.floor(index / RANGE)] as TreeRow;
      row.open = true;
      row = row.children[index % RANGE] as TreeRow;
    }
    return row;
  }

  /** Opens what is open in the tree of an earlier value, so that a growing body keeps its shape. */
  openLike(earlier: TreeRow): void {
    const pairs: [TreeRow, TreeRow][] = [[this, earlier]];
    for (const [row, old] of pairs) {
      if (row.size === 0 || old.size === 0) continue;
      row.open = old.open;
      for (const [at, child] of row.open ? row.children.entries() : []) {
        const match = old.children[at];
        if (match?.name === child.name) pairs.push([child, match]);
      }
    }
  }

  /** The rows below this one that can be seen, from top to bottom. */
  visibleRows(): TreeRow[] {
    const rows: TreeRow[] = [];
    const waiting = this.children.toReversed();
    for (let row = waiting.pop(); row; row = waiting.pop()) {
      rows.push(row);
      if (row.open) for (const child of row.children.toReversed()) waiting.push(child);
    }
    return rows;
  }
}

/** The members whose key or value holds the text, in any letter case, from top to bottom. */
export function findInTree(root: TreeNode, wanted: string, most = MOST_FOUND): Place[] {
  const found: Place[] = [];
  const pattern = patternFor(wanted, 'i');
  const open: { branch: TreeNode; next: number; place?: Place }[] = [{ branch: root, next: 0 }];
  for (let top = open.at(-1); top && found.length < most; top = open.at(-1)) {
    const place = { index: top.next++, parent: top.place };
    const member = top.branch.members[place.index];
    if (!member) open.pop();
    else if (isBranch(member)) open.push({ branch: member, next: 0, place });
    if (member && (pattern.test(member.key ?? '') || pattern.test(member.text))) found.push(place);
  }
  return found;
}
