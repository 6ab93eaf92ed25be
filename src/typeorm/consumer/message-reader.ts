import type { EntityManager } from 'typeorm'
import { suggest } from '../../config/parse-options.js'
import type { ConsumedMessage } from '../../consumers/delivery.js'
import { DeimosError } from '../../errors.js'
import type { Column } from '../rows/column.js'
import type { FieldShape } from '../rows/shape.js'
import { type Change, idOf } from './change.js'
import { keyAttributes } from './message-key.js'
import type { EntityConsumerSettings } from './options.js'
import { AttributeReader } from './read-attributes.js'
import type { Target } from './target.js'

/** Runs the hooks on a message, and says what is to become of its row. */
export class MessageReader {
  readonly target: Target
  readonly #settings: EntityConsumerSettings
  readonly #payloads: AttributeReader
  readonly #keys: AttributeReader

  constructor(target: Target, settings: EntityConsumerSettings, fields?: FieldShape[], keyFields?: FieldShape[]) {
    this.target = target
    this.#settings = settings
    this.#payloads = new AttributeReader(target, fields)
    this.#keys = new AttributeReader(target, keyFields ?? fields)
  }

  /** Gives nothing for a message that a hook passes over. */
  async read(message: ConsumedMessage, manager: EntityManager): Promise<Change | undefined> {
    const { filter, shouldDelete, attributes: hook } = this.#settings
    const { payload } = message
    if (filter && !(await filter(message, manager))) return undefined
    const isDelete = shouldDelete ? await shouldDelete(message, manager) : payload === null
    if (payload === null) return isDelete ? this.#keyed(this.#payloads.read({}), message, true) : undefined
    const own = hook && Object.keys(payload as object)
    const attributes = hook ? await hook(payload, message, manager) : payload
    if (attributes === null) return undefined
    if (own) this.#checkNames(attributes, own)
    return this.#keyed(this.#payloads.read(attributes), message, isDelete)
  }

  /** The message's key fills in what the payload does not say. */
  #keyed(change: Change, { key, offset }: ConsumedMessage, isDelete: boolean): Change {
    const { target } = this
    const { values } = change
    change.isDelete = Boolean(isDelete)
    if (idOf(values, target.key) !== undefined) return change
    const fromKey = key === null ? undefined : this.#keys.read(keyAttributes(target, this.#settings, key)).values
    for (const column of target.key) {
      const value = values.get(column) ?? fromKey?.get(column)
      if (typeof value === 'string') values.set(column, value)
    }
    const missing = target.key.filter((column) => typeof values.get(column) !== 'string')
    const isMade = ({ metadata }: Column): boolean => metadata.isGenerated || metadata.default !== undefined
    if (missing.length === 0 || (!isDelete && missing.every(isMade))) return change
    const names = missing.map(({ metadata }) => `"${metadata.propertyPath}"`).join(', ')
    throw new DeimosError(
      'KEY_INVALID',
      `The message at offset ${offset} has no value for ${names} to find its ${target.table.metadata.name} by. ` +
        'Check the "key" and "findBy" options, or pass such messages over in "filter".',
    )
  }

  /** A payload may have more fields than the entity, but a name that the hook adds is meant to be written. */
  #checkNames(attributes: unknown, own: string[]): void {
    const { metadata, columns } = this.target.table
    if (attributes === undefined) {
      throw new DeimosError('CONFIG_INVALID', 'The "attributes" hook returned nothing. To pass over, return null.')
    }
    const stray = Object.keys(attributes as object).find((name) => !this.#payloads.has(name) && !own.includes(name))
    if (stray === undefined) return
    const known = columns.map((column) => column.metadata.propertyPath)
    const message = `The "attributes" hook gave "${stray}", which ${metadata.name} lacks (${suggest(stray, known)}).`
    throw new DeimosError('CONFIG_INVALID', message)
  }
}
