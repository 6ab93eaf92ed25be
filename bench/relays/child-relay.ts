import type { Child } from '../harness/child.js'
import type { Site } from '../harness/site.js'
import { untilDeleted } from '../work/backlog.js'
import type { Database } from '../work/database.js'
import type { InstalledRelay } from './relay.js'

/** A relay on Node, which deletes the rows that it has sent. */
export function childRelay(site: Site, database: Database, child: Child<'ruby-loop' | 'deimos-relay'>): InstalledRelay {
  return {
    start: () => child.call('start'),
    untilSent: (backlog) => untilDeleted(site, database, backlog),
    async stop() {
      const { peakMb } = await child.call('usage')
      await child.end()
      return peakMb
    },
  }
}
