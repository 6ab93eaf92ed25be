/** Publishes a whole table. */
export type Backfill = (options?: object) => Promise<unknown>
