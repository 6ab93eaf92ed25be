import { z } from 'zod'

/** The top-level options for metrics, tracing, logs and health. */
export interface ObservingConfig {
  logPayloads?: 'none' | 'count' | 'keys' | 'headers' | 'full'
}

export const observingShape = {
  logPayloads: z.enum(['none', 'count', 'keys', 'headers', 'full']).default('none'),
}
