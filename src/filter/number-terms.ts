import { BYTES, MILLISECONDS } from '../text/units.ts';
import { BadValue } from './error.ts';
import { holds } from './text.ts';
import type { Test, Value } from './types.ts';

type NumberTest = (actual: number) => boolean;

const QUANTITY = /^([<>]=?|=)?(\d+(?:\.\d+)?|\.\d+) ?([a-z]*)$/;

function compare(operator: string | undefined, wanted: number): NumberTest {
  if (operator === '>') return (actual) => actual > wanted;
  if (operator === '>=') return (actual) => actual >= wanted;
  if (operator === '<') return (actual) => actual < wanted;
  if (operator === '<=') return (actual) => actual <= wanted;
  return (actual) => Math.round(actual) === Math.round(wanted);
}

const QUANTITIES = {
  size: { units: BYTES, advice: 'Write a size such as >1mb, <=500kb or 0. The units are b, kb, mb and gb' },
  duration: { units: MILLISECONDS, advice: 'Write a time such as >500ms or <2s. The units are ms, s, min and h' },
};

export function quantityTerm({ kind, text }: Value, field: keyof typeof QUANTITIES): Test {
  const { units, advice } = QUANTITIES[field];
  const [, operator, digits, unit = ''] = QUANTITY.exec(text.toLowerCase()) ?? [];
  const factor = units.get(unit);
  if (kind === 'regexp' || digits === undefined || factor === undefined) throw new BadValue(advice);
  // Whoever writes `size:1mb` does not mean exactly 1,048,576 bytes.
  if (!operator && unit !== '' && unit !== 'b') throw new BadValue(`Say which side: >${text} or <${text}`);
  const test = compare(operator, Number(digits) * factor);
  return ({ [field]: actual }) => actual !== undefined && test(actual);
}

function statusTest(text: string): NumberTest {
  const range = /^\d(?:\d\d|\dx|xx)$/.test(text) ? `${text.replaceAll('x', '0')}-${text.replaceAll('x', '9')}` : text;
  const [, low = 1, high = 0] = /^(\d{3})-(\d{3})$/.exec(range)?.map(Number) ?? [];
  if (low <= high) return (status) => status >= low && status <= high;
  const [, operator, digits] = /^([<>]=?|=)(\d{3})$/.exec(text) ?? [];
  if (digits) return compare(operator, Number(digits));
  throw new BadValue('Write a status such as 404, 4xx, >=400 or 200-299');
}

export function statusTerm(value: Value): Test {
  if (value.kind === 'regexp') {
    const test = holds(value);
    return ({ status }) => status !== undefined && test(String(status));
  }
  const tests = value.text.toLowerCase().split(',').map(statusTest);
  return ({ status }) => status !== undefined && tests.some((test) => test(status));
}
