import type { ClientBase, Pool } from 'pg'

/** How Deimos reaches PostgreSQL through an app's own library. `Tx` is what that library hands to a transaction. */
export interface DatabaseAdapter<Tx = unknown> {
  /** Opens it if need be. */
  pool(): Promise<Pool>
  /** The pool, if it is open now. */
  readonly openPool: Pool | undefined
  /** Commits when the work resolves, and rolls back when it rejects. Inside `parent` it makes a savepoint. */
  transaction<T>(work: (tx: Tx) => Promise<T>, parent: Tx | undefined): Promise<T>
  /** The connection behind one of the library's handles; `undefined` for any other value. */
  clientOf(handle: unknown): ClientBase | Promise<ClientBase> | undefined
  /** Closes only what it opened. It may be used again afterwards. */
  close(): Promise<void>
}
