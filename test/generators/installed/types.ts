import { join } from 'node:path'
import { inspect } from 'node:util'
import { Deimos } from 'deimos-ts'
import ts from 'typescript'
import { beforeAll, describe, expect, test } from 'vitest'
import { internalsOf } from '../../../src/internals.js'
import { LOGICAL_TYPES, PRIMITIVES } from '../../../src/schema-backends/avro/types.js'
import { logical, record } from '../../schema-backends/support.js'
import { AWKWARD_SCHEMAS, COMPOSITES, EVERY_TYPE, evaluate, everyValue, SCALARS } from '../avro-cases.js'
import { configOf } from '../support.js'
import { STRICT } from './package.js'

const ORDER = record(
  'shop.Order',
  {
    id: 'int',
    note: { field: { type: ['null', 'string'], doc: 'For the courier.' } },
    message_id: 'string',
    timestamp: logical('long', 'timestamp-millis'),
  },
  { doc: 'What was bought.' },
)

const HEAD = `import { Deimos, type Schemas } from 'deimos-ts'
declare const deimos: Deimos
type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false
const to = { topic: 't' }, from = { topic: 't', groupId: 'g' }
`

/** Each is a file that must compile. A line after "// @ts-expect-error" must not. */
const USES = {
  "a name types a producer's payload": `
    const orders = deimos.producer({ ...to, schema: 'shop.Order', keyOf: (order) => order.id.toFixed() })
    orders.publish({ id: 1 })
    orders.publishList([{ id: 1, note: null, timestamp: new Date() }])
    // @ts-expect-error
    orders.publish({ id: 1, notes: 'a' })
    // @ts-expect-error
    orders.publish({ note: 'a' })
    // @ts-expect-error
    orders.publishMessages([{ payload: { id: 'one' } }])`,
  "a name types a consumer's payload": `
    type Order = { id: number; note: string | null; message_id: string; timestamp: Date }
    deimos.consumer({ ...from, schema: 'shop.Order', async consume(order) { true satisfies Same<typeof order, Order | null> } })
    deimos.consumer({ ...from, schema: 'shop.Order', async consumeBatch(all) { all[0]?.payload?.timestamp.getTime() } })
    // @ts-expect-error
    deimos.consumer({ ...from, schema: 'shop.Order', async consume(order) { order?.notes } })`,
  'a handler of another type fails to compile': `
    class Wrong { async consume(order: { other: 1 } | null) {} }
    class Right { async consume(order: Schemas['shop.Order']['output'] | null) {} }
    deimos.consumer({ ...from, schema: 'shop.Order', handler: Right })
    deimos.consumer({ ...from, handler: Wrong })
    // @ts-expect-error
    deimos.consumer({ ...from, schema: 'shop.Order', handler: Wrong })
    // @ts-expect-error
    deimos.producer({ ...to, schema: 'shop.Order', keyOf: (order: { other: 1 }) => order.other })`,
  'a wrong name fails to compile': `
    // @ts-expect-error
    deimos.producer({ ...to, schema: 'shop.Ordre' })
    // @ts-expect-error
    deimos.consumer({ ...from, schema: 'shop.Ordre', async consume() {} })`,
  'a type argument, a primitive, a schema with no name and no schema all still compile': `
    deimos.producer<{ own: true }>({ ...to, schema: 'shop.Order' }).publish({ own: true })
    deimos.producer({ ...to, schema: 'string' }).publish('a')
    true satisfies Same<Schemas['shop.OrderKey']['output'], string | number>
    deimos.producer(to).publish({ any: 'thing' })`,
  'a zod or valibot validator gives its type': `
    import { z } from 'zod'
    import * as v from 'valibot'
    const Z = z.object({ n: z.string().transform(Number) })
    const V = v.object({ n: v.pipe(v.string(), v.transform(Number)) })
    deimos.producer({ ...to, schema: Z }).publish({ n: '1' })
    deimos.producer({ ...to, schema: V }).publish({ n: '1' })
    // @ts-expect-error
    deimos.producer({ ...to, schema: Z }).publish({ n: 1 })
    // @ts-expect-error
    deimos.producer({ ...to, schema: V }).publish({ n: 1 })
    deimos.consumer({ ...from, schema: Z, async consume(got) { true satisfies Same<typeof got, { n: number } | null> } })
    deimos.consumer({ ...from, schema: V, async consume(got) { true satisfies Same<typeof got, { n: number } | null> } })`,
  'reserved words, globals and one name in two namespaces each get a type of their own': `
    import type { Class, EuAddress, Producer, Status, UsAddress } from './kafka/schema-types.js'
    true satisfies Same<EuAddress, { postcode: string; part: { a: number } }>
    true satisfies Same<UsAddress, { zip: number; part: { b: string } }>
    true satisfies Same<Class, { ofclass: Buffer }>
    true satisfies Same<Schemas['Producer']['output'], Producer>
    true satisfies Same<Schemas['odd.Status']['output'], Status>
    true satisfies Same<Schemas['Schemas']['output'], { ofSchemas: Buffer }>
    true satisfies Same<Schemas['Thing']['input'], { ofThing: Uint8Array }>
    true satisfies Same<Schemas['ThingInput']['output'], { ofThingInput: Buffer }>
    true satisfies Same<Schemas['odd.Date']['output'], { at: Date }>
    deimos.producer({ ...to, schema: 'odd.class' }).publish({ id: 1, new: 'a', default: 'null', select: { at: 1 }, order: { tags: {} }, xmin: 1 })`,
}

function literal(value) {
  if (value instanceof Date) return 'new Date()'
  if (Buffer.isBuffer(value)) return 'Buffer.alloc(0) as Buffer'
  if (Array.isArray(value)) return `[${value.map(literal)}]`
  if (value === null || typeof value !== 'object') return inspect(value)
  return `{ ${Object.entries(value).map(([name, each]) => `${name}: ${literal(each)}`)} }`
}

/** Source that holds only if the types say what the real codec did with each case. */
function claimsOfCodec(path, settings) {
  const { schemas } = internalsOf(new Deimos({ schemas: { path, ...settings } })).runtime
  const codec = schemas.get().codec({ topic: 't', schema: 'all.Types', key: 'none' })
  const cases = Object.entries({ ...SCALARS, ...COMPOSITES })
  const through = (name, text) => codec.decode(codec.encode({ ...everyValue(), [name]: evaluate(text) }))[name]
  const lines = cases.flatMap(([name, [, inputs, wrong]]) => {
    expect(() => through(name, wrong), name).toThrow(/Invalid all.Types/)
    const outputs = inputs.map((text) => literal(through(name, text)))
    return [
      `const ${name}In: In['${name}'][] = [${inputs}], ${name}Out: Out['${name}'][] = [${outputs}]`,
      '// @ts-expect-error',
      `const ${name}Wrong: In['${name}'] = ${wrong}`,
      // The type is also no wider than what was seen.
      name in SCALARS ? `const ${name}Seen = [${outputs}]; ${name}Seen.push(...${name}Out)` : '',
    ]
  })
  const forward = 'const forward = (message: Out): In => message'
  return `type In = Schemas['all.Types']['input']; type Out = Schemas['all.Types']['output']\n${forward}\n${lines.join('\n')}`
}

export function typesSuite(install) {
  async function compiled(settings, uses) {
    const schemas = { ...AWKWARD_SCHEMAS, 'schemas/all.avsc': EVERY_TYPE, 'schemas/order.avsc': ORDER }
    const app = install({ ...schemas, 'package.json': { type: 'module' }, 'tsconfig.json': STRICT }, ['zod', 'valibot'])
    app.write('deimos.config.mjs', configOf({ schemas: settings }))
    await app.deimos('generate', 'types', '--ts')
    app.write('codec.ts', HEAD + claimsOfCodec(join(app.folder, 'schemas'), settings))
    for (const [index, text] of uses.entries()) app.write(`use${index}.ts`, HEAD + text)
    return { app, ...app.compile() }
  }

  describe('generated types', () => {
    let result: Awaited<ReturnType<typeof compiled>>
    const problemsIn = (file) => result.problems.filter((problem) => problem.startsWith(file))
    beforeAll(async () => {
      result = await compiled({}, Object.values(USES))
    })

    test('compile, whatever the names and docs', () => {
      expect(result.problems.filter((problem) => !/^(use\d+|codec)\.ts/.test(problem))).toEqual([])
    })

    for (const [index, name] of Object.keys(USES).entries()) {
      test(name, () => expect(problemsIn(`use${index}.ts`)).toEqual([]))
    }

    test('are true to what the codec takes and gives, for every Avro type', () => {
      const covered = Object.values(SCALARS).map(([type]) => type.logicalType ?? type)
      expect(covered).toEqual(expect.arrayContaining([...PRIMITIVES, ...Object.keys(LOGICAL_TYPES)]))
      expect(problemsIn('codec.ts')).toEqual([])
    })

    test("carry the schemas' docs, as text only", () => {
      const checker = result.program.getTypeChecker()
      const file = result.program.getSourceFile(join(result.app.folder, 'kafka/schema-types.ts'))
      const exported = new Map(
        checker.getExportsOfModule(checker.getSymbolAtLocation(file)).map((each) => [each.name, each]),
      )
      const docOf = (symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker))
      expect(docOf(exported.get('Order'))).toBe('What was bought.')
      expect(docOf(exported.get('OrderInput').members.get('note'))).toBe('For the courier.')
      expect(docOf(exported.get('OddClass'))).toContain('export const leak')
      expect(exported.has('leak')).toBe(false)
    })

    test('follow the longs and keepMicroseconds options', async () => {
      const { problems } = await compiled({ longs: 'bigint', keepMicroseconds: true }, [])
      expect(problems).toEqual([])
    })
  })
}
