// The web logger's page bundles this file, so it may not need Node.

export interface NetworkConditions {
  /** Bytes a second toward the client. Default: no limit. */
  down?: number;
  /** Bytes a second toward the origin. Default: no limit. */
  up?: number;
  /** Milliseconds added to each round trip. Default: 0. */
  latency?: number;
}

/** Close to the presets of browsers' developer tools. */
export const NETWORK_SPEEDS = {
  'slow-3g': { down: 50_000, up: 50_000, latency: 2000 },
  'fast-3g': { down: 180_000, up: 84_000, latency: 560 },
  '4g': { down: 1_000_000, up: 170_000, latency: 165 },
} as const satisfies Record<string, NetworkConditions>;

export type NetworkPreset = keyof typeof NETWORK_SPEEDS | 'offline';

export const NETWORK_PRESETS = [...Object.keys(NETWORK_SPEEDS), 'offline'] as readonly NetworkPreset[];
