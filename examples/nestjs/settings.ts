import { Injectable } from '@nestjs/common'

@Injectable()
export class Settings {
  readonly brokers = required('BILLING_BROKERS').split(',')
  readonly databaseUrl = required('BILLING_DATABASE')
  /** The consumer group, and the start of each topic's name. */
  readonly name = process.env.BILLING_NAME ?? 'billing'
}

function required(name: string): string {
  const value = process.env[name]
  if (!value) throw new Error(`Set ${name}. docs/nestjs.md shows how.`)
  return value
}
