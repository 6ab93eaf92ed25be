import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Deimos } from '../deimos.js'
import { internalsOf } from '../internals.js'
import { Dashboard } from './dashboard.js'
import type { DashboardOptions } from './dashboard-options.js'

export type { DashboardOptions }

/** It never rejects. `next` gets the requests outside the `path` option. */
export type DashboardHandler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => Promise<void>

/** The dashboard, to mount in an app. It reads only while a page is open, and holds nothing that must be closed. */
export function dashboardHandler<Tx>(deimos: Deimos<Tx>, options: DashboardOptions = {}): DashboardHandler {
  const dashboard = new Dashboard(internalsOf(deimos), options)
  return (request, response, next) => dashboard.handle(request, response, next)
}
