import { type BodyRule, type Script, scriptOf, Unchanged } from '../../chain/rules.ts';
import type { Request, Response } from '../../chain/types.ts';
import { type FilterSubject, type Moment, parseFilter } from '../../filter/filter.ts';
import type { HeaderMap, RawHeaders } from '../../http/headers.ts';
import { withDeadline } from '../../traffic/deadline.ts';
import { subjectOf } from '../../traffic/subject.ts';
import { wrongArgument, wrongResult } from './arguments.ts';

/** A filter such as `path:/api/ type:json`, or a function that says whether an exchange is meant. */
export type Condition = string | ((req: Request, res: Response) => boolean);

/** An exchange on its way through a helper. */
export interface Passage {
  req: Request;
  res: Response;
  script: Script;
}

export interface Gate {
  /** Undefined while something that comes after `moment` could change the answer. */
  decide(passage: Passage, moment: Moment, body?: string | Buffer): boolean | undefined;
  /** For the record, when the answer is no. */
  refusal: string;
}

const OPEN: Gate = { decide: () => true, refusal: '' };

const TOO_LATE = {
  request:
    'before the response comes, so its filter cannot use status:, type:, size:, time:, body:, is:changed or is:error. Give that filter to a body helper, as in replace(fn, filter), or test the response in res.on("headers")',
  response:
    'before the body comes, so its filter cannot use size:, time:, body:, is:changed or is:error. Filter by the URL, status:, type: or header:',
};

function flat(headers: HeaderMap): RawHeaders {
  return Object.entries(headers).flatMap(([name, value]) => [value ?? []].flat().flatMap((each) => [name, `${each}`]));
}

/** The exchange as earlier middleware has left it. Headers are flattened only for a filter that reads them. */
function subjectAt({ req, res, script }: Passage, moment: Moment, body?: string | Buffer): FilterSubject {
  const answered = moment !== 'request';
  const { changed, failed, websocket } = subjectOf(script.record);
  return {
    method: req.method,
    url: req.href,
    get requestHeaders() {
      return flat(req.headers);
    },
    status: answered ? res.statusCode : undefined,
    get responseHeaders() {
      return answered ? flat(res.headers) : undefined;
    },
    get size() {
      return body === undefined ? undefined : Buffer.byteLength(body);
    },
    duration: Date.now() - req.startTime.getTime(),
    changed,
    failed,
    websocket,
    bodies: () => (body === undefined ? [] : [body.toString()]),
  };
}

/** Checks a helper's filter. `latest` is the last moment at which the helper can still act on the answer. */
export function gateOf(helper: string, condition: Condition | undefined, latest: Moment): Gate {
  if (condition === undefined) return OPEN;
  if (typeof condition === 'function') {
    return {
      refusal: 'no match: the filter function said no',
      decide({ req, res }, moment) {
        if (moment === 'request' && latest !== 'request') return undefined;
        const answer: unknown = condition(req, res);
        if (!(answer instanceof Promise)) return Boolean(answer);
        answer.catch(() => {});
        throw wrongResult(helper, 'true or false: a filter cannot be async', answer);
      },
    };
  }
  if (typeof condition !== 'string') {
    throw wrongArgument(`${helper}(… 'path:/api/' …)`, 'a filter that is text or a function', condition);
  }
  const filter = parseFilter(condition);
  if (latest !== 'end' && filter.needs !== 'request' && filter.needs !== latest) {
    throw new TypeError(`"${condition}" cannot be decided in time: ${helper}() acts ${TOO_LATE[latest]}`);
  }
  return {
    refusal: `no match for the filter "${condition}"`,
    decide(passage, moment, body) {
      const subject = subjectAt(passage, moment, body);
      if (moment === 'end') return withDeadline(() => filter.test(subject));
      return moment === latest ? filter.test(subject) : filter.decide(subject, moment);
    },
  };
}

/** Whether a helper is still in play at a moment. When it is not, the record says so. */
export function admits(gate: Gate, passage: Passage, moment: Moment): boolean {
  if (gate.decide(passage, moment) !== false) return true;
  passage.script.note(gate.refusal);
  return false;
}

/** The rule, with the filter asked again at the response's head and, if that is too early, with the body. */
function gated(rule: BodyRule, gate: Gate, passage: Passage): BodyRule {
  let verdict: boolean | undefined;
  const declines: BodyRule['declines'] = (facts) => {
    verdict = gate.decide(passage, 'response');
    return verdict === false ? gate.refusal : rule.declines?.(facts);
  };
  if (rule.kind === 'stream') return { ...rule, declines };
  const apply = (body: string & Buffer): unknown =>
    (verdict ?? gate.decide(passage, 'end', body)) ? rule.apply(body) : new Unchanged(gate.refusal);
  return { ...rule, declines, apply } as BodyRule;
}

/**
 * Adds a rule for the response's body, behind a filter that is asked as early as it can answer: a request that it
 * turns down keeps its cache validators and ranges, and a response that it turns down streams.
 */
export function addResponseRule(gate: Gate, req: Request, res: Response, rule: BodyRule): void {
  const script = scriptOf(req);
  const passage = { req, res, script };
  const verdict = gate.decide(passage, 'request');
  if (verdict === false) script.note(gate.refusal);
  else script.onResponseBody(verdict ? rule : gated(rule, gate, passage));
}
