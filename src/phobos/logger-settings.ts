import type { LogLevel } from '../logging/logger.js'
import type { Section } from './section.js'

export function logLevelOf(logger: Section): LogLevel | undefined {
  const file = logger.text('file')
  if (file !== undefined && !/^(false|no|off)$/i.test(file)) logger.warn('file', 'logs go to stderr, and to no file')
  if (logger.isSet('stdout_json')) logger.warn('stdout_json', 'logs are always JSON, on stderr')
  if (logger.isSet('ruby_kafka')) logger.warn('ruby_kafka', 'the Kafka client has no level of its own')
  const level = logger.choice('level', ['debug', 'info', 'warn', 'error', 'fatal', 'off'])
  if (level !== 'fatal') return level === 'off' ? 'silent' : level
  logger.warn('level', 'the highest level is "error"')
  return 'error'
}
