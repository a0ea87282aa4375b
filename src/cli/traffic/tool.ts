// What the MCP server's tools share. Each answers with text.
import type { ToolAnnotations } from '@modelcontextprotocol/sdk/types.js';
import * as z from 'zod';
import { FILTER_TERMS } from '../../filter/filter.ts';
import type { LoggerClient } from './client.ts';
import { describeExchange, readExchange } from './exchange.ts';

/** In characters. No answer is longer, so that none fills an agent's context. */
export const MAX_ANSWER = 24_000;
const LONGEST_BODY = 4000;
const LAST_MESSAGES = 20;

export const READS: ToolAnnotations = { readOnlyHint: true, openWorldHint: false };

export interface Tool {
  description: string;
  inputSchema: z.ZodObject;
  annotations: ToolAnnotations;
  /** The server has checked `input`. The daemon is found anew for each call, since it may restart meanwhile. */
  run(findClient: () => Promise<LoggerClient>, input: Record<string, unknown>): Promise<string>;
}

/** A tool that needs the daemon. */
export function tool<Shape extends z.ZodRawShape>(
  description: string,
  shape: Shape,
  run: (client: LoggerClient, input: z.infer<z.ZodObject<Shape>>) => Promise<string>,
  annotations = READS,
): Tool {
  const withClient: Tool['run'] = async (find, input) => run(await find(), input as z.infer<z.ZodObject<Shape>>);
  return { description, inputSchema: z.strictObject(shape), annotations, run: withClient };
}

const EXAMPLES = FILTER_TERMS.map(({ example }) => example).join(' ');
export const id = z.int().positive().describe('From the first column of list_exchanges');
export const filter = z
  .string()
  .optional()
  .describe(`Terms that must all match. "-" negates one, and "or" and parentheses combine them: ${EXAMPLES}`);

export async function readWhole(client: LoggerClient, { id }: { id: number }): Promise<string> {
  return describeExchange(await readExchange(client, id, LAST_MESSAGES), LONGEST_BODY);
}
