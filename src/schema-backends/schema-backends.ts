import type { SchemasSettings } from '../config/schemas-config.js'
import { DeimosError } from '../errors.js'
import { jsonBackend, mockBackend } from './json-backend.js'
import { plainBackend } from './plain-backend.js'
import type { SchemaBackend, SchemaBackendName } from './schema-backend.js'

/** The schema backends of one app, each made when it is first asked for. */
export class SchemaBackends {
  private readonly made = new Map<SchemaBackendName, SchemaBackend>()

  constructor(private readonly settings: SchemasSettings) {}

  get(choice: SchemaBackendName | SchemaBackend = this.settings.backend): SchemaBackend {
    if (typeof choice !== 'string') return choice
    const backend = this.made.get(choice) ?? this.make(choice)
    this.made.set(choice, backend)
    return backend
  }

  async close(): Promise<void> {}

  private make(name: SchemaBackendName): SchemaBackend {
    const { maxDepth } = this.settings
    if (name === 'json') return jsonBackend(maxDepth)
    if (name === 'mock') return mockBackend(maxDepth)
    if (name === 'plain') return plainBackend(maxDepth)
    throw new DeimosError('CONFIG_INVALID', `The schema backend "${name}" is not available`)
  }
}
