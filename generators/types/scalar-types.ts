import type { ValueOptions } from '../../src/schema-backends/avro/read-scalar.js'
import type { FixedType, LogicalName, PrimitiveName, PrimitiveType } from '../../src/schema-backends/avro/types.js'

export type Side = 'input' | 'output'

/** The members of a union, for what a consumer gets and for what a producer may give. */
type Row = Record<Side, string[]>

const same = (type: string): Row => ({ output: [type], input: [type] })
const BYTES = { output: ['Buffer'], input: ['Uint8Array'] }
const DECIMAL = { output: ['string'], input: ['string', 'number', 'bigint'] }
const MOMENT = ['Date', 'string', 'number', 'bigint']

// Coercions between plain scalars, such as a boolean for a string, are left out: in typed code they are mistakes.
const SCALARS: Readonly<Record<PrimitiveName | LogicalName | 'fixed', Row>> = {
  null: same('null'),
  boolean: same('boolean'),
  int: same('number'),
  long: { output: ['number', 'bigint'], input: ['number', 'bigint', `\`\${bigint}\``] },
  float: same('number'),
  double: same('number'),
  string: same('string'),
  bytes: BYTES,
  fixed: BYTES,
  decimal: DECIMAL,
  'big-decimal': DECIMAL,
  uuid: same('string'),
  date: { output: ['string'], input: ['string', 'Date', 'number'] },
  'time-millis': { output: ['string'], input: ['string', 'number'] },
  'time-micros': { output: ['string'], input: ['string', 'number', 'bigint'] },
  'timestamp-millis': { output: ['Date'], input: MOMENT },
  'timestamp-micros': { output: ['Date'], input: MOMENT },
  'timestamp-nanos': { output: ['Date'], input: MOMENT },
  'local-timestamp-millis': { output: ['string'], input: MOMENT },
  'local-timestamp-micros': { output: ['string'], input: MOMENT },
  'local-timestamp-nanos': { output: ['string'], input: MOMENT },
  duration: {
    output: ['{ months: number; days: number; milliseconds: number }'],
    input: ['{ months?: number; days?: number; milliseconds?: number }'],
  },
}

export function scalarTypes(type: PrimitiveType | FixedType, side: Side, options: ValueOptions): string[] {
  const name = type.logical ?? type.kind
  if (side === 'output' && name === 'long' && options.longs === 'bigint') return ['bigint']
  if (side === 'output' && /^timestamp-(micros|nanos)/.test(name) && options.keepMicroseconds) return ['string']
  return SCALARS[name][side]
}
