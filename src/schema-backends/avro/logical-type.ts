/** Stands between a user's value and the value of the type underneath. */
export interface LogicalType<Raw> {
  /** Coerces, or throws a Mismatch. */
  toRaw(value: unknown): Raw
  fromRaw(raw: Raw): unknown
}
