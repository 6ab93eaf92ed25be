import type { Session, Stored } from './change.js'
import type { Target } from './target.js'

interface Write {
  verb: 'insert' | 'update' | 'delete'
  assigned?: readonly string[]
}

/** Runs bulk SQL, which TypeORM does not see. `write` gives the rows that it inserts. */
export function published(
  _session: Session,
  _target: Target,
  _change: Write,
  _rows: readonly Stored[],
  write: () => Promise<Stored[]>,
): Promise<Stored[]> {
  return write()
}
