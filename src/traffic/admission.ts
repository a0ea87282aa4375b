import { BadValue } from '../filter/error.ts';
import { parseFilter } from '../filter/filter.ts';
import { join } from '../filter/logic.ts';
import { TERMS } from '../filter/terms.ts';
import { literal, regExpTest } from '../filter/text.ts';
import { asError, UsageError } from '../text/errors.ts';
import { printable } from '../text/printable.ts';
import { withDeadline } from './deadline.ts';
import { mayHaveTrailers } from './grpc.ts';
import type { Admission } from './store.ts';
import { subjectOf, textsFrom } from './subject.ts';

/** The flags of `mumpsimus logger`. A repeated flag means any of; different flags mean all of. */
export interface AdmissionFlags {
  url?: string[];
  status?: string[];
  grep?: string[];
  regex?: boolean;
  ignoreCase?: boolean;
  filter?: string[];
}

function readFlag<Result>(flag: string, values: string[] | undefined, read: (text: string) => Result): Result[] {
  return (values ?? []).map((value) => {
    const text = String(value);
    if (text === '') throw new UsageError(`${flag} needs a value`);
    try {
      return read(text);
    } catch (error) {
      throw error instanceof BadValue ? new UsageError(`${flag} ${printable(text)}: ${error.message}`) : error;
    }
  });
}

/** Decides as early as the flags allow, so that an open exchange shows at once. Throws a UsageError for a bad flag. */
export function admissionFor(flags: AdmissionFlags): Admission {
  if (!flags.grep?.length && (flags.regex || flags.ignoreCase)) {
    throw new UsageError(`${flags.regex ? '-r' : '-i'} changes how --grep searches, so give --grep TEXT too`);
  }
  const alternatives = [
    readFlag('--url', flags.url, (text) => TERMS.url({ kind: 'word', text })),
    readFlag('--status', flags.status, (text) => TERMS.status({ kind: 'word', text })),
    readFlag('--filter', flags.filter, parseFilter),
  ];
  const given = alternatives.flatMap((filters) => (filters.length > 0 ? [join('or', filters)] : []));
  const filter = join('and', given);
  const patterns = readFlag('--grep', flags.grep, (text) =>
    regExpTest(flags.regex ? text : literal(text), flags.ignoreCase ?? false),
  );
  // A deadline costs a thread each time, and only a regular expression can run away.
  const mayRunAway = flags.regex || flags.filter?.some((text) => String(text).includes('~'));

  return (record) => {
    const subject = subjectOf(record);
    if (record.state === 'open') {
      const verdict = filter.decide(subject, record.response ? 'response' : 'request');
      if (!verdict && record.response && mayHaveTrailers(record.response)) return undefined;
      return verdict && patterns.length > 0 ? undefined : verdict;
    }
    const greps = (text: string): boolean => patterns.some((pattern) => pattern(text));
    const matches = (): boolean =>
      filter.test(subject) && (!patterns[0] || [...textsFrom('origin', record)].some(greps));
    try {
      return mayRunAway ? withDeadline(matches, 1000) : matches();
    } catch (error) {
      record.notes ??= [];
      record.notes.push({
        site: 'logger',
        text: `Recorded although it may not match. ${asError(error).message}`,
        code: 'filter-failed',
        level: 'warning',
      });
      return true;
    }
  };
}
