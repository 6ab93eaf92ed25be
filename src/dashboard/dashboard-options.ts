import type { IncomingMessage } from 'node:http'
import { z } from 'zod'
import { callback, durationMs, text } from '../config/option-types.js'
import { options } from '../config/parse-options.js'

export interface DashboardOptions {
  /** The secret that the page asks for: 16 characters or more. */
  token?: string | undefined
  /** The app's own check of each request. With neither this nor `token`, only this machine is answered. */
  authorize?(request: IncomingMessage): boolean | Promise<boolean>
  /** The names under which browsers reach it, with the port if it is not the usual one. */
  hosts?: readonly string[] | undefined
  /** Refuses retry, replay and discard. */
  readOnly?: boolean | undefined
  /** Where it is mounted, on a server that leaves that in `request.url`, as `node:http` does. */
  path?: string | undefined
  /** Tells this app's dashboard from others. By default `kafka.clientId`. */
  title?: string | undefined
  /** The least time between two reads of a source, however many pages are open. */
  refreshMs?: number | undefined
}

const host = z
  .string()
  .regex(/^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i, 'expected a name such as "ops.example.com", with no scheme or path')
  .toLowerCase()

export const dashboardOptions = options({
  token: z
    .string()
    .regex(/^[!-~]{16,512}$/, 'expected 16 to 512 ASCII characters and no space, as `openssl rand -hex 24` gives')
    .optional(),
  authorize: callback<NonNullable<DashboardOptions['authorize']>>().optional(),
  hosts: z.array(host).default([]),
  readOnly: z.boolean().default(false),
  path: z
    .string()
    .regex(/^\/[^?#\s]*$/, 'expected a path such as "/deimos"')
    .default('/')
    .transform((path) => path.replace(/\/+$/, '')),
  title: text.optional(),
  refreshMs: durationMs.min(100).max(60_000).default(2000),
}).refine(
  ({ hosts, token, authorize }) => hosts.length === 0 || token !== undefined || authorize !== undefined,
  '"hosts" opens it to other machines, so give "token" or "authorize" too',
)

export type DashboardSettings = z.output<typeof dashboardOptions>
