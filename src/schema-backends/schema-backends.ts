import type { SchemasSettings } from '../config/schemas-config.js'
import { avroBackend } from './avro/avro-backend.js'
import { AvroBinary } from './avro/binary.js'
import { jsonFraming } from './avro/json-framing.js'
import { LocalFraming } from './avro/local-framing.js'
import { SchemaStore } from './avro/schema-store.js'
import { jsonBackend, mockBackend } from './json-backend.js'
import { plainBackend } from './plain-backend.js'
import { OfflineRegistry } from './registry/offline-registry.js'
import type { Registry } from './registry/registry.js'
import { RegistryClient } from './registry/registry-client.js'
import { RegistryFraming } from './registry/registry-framing.js'
import { type Registration, Subjects } from './registry/subjects.js'
import type { CodecTarget, SchemaBackend, SchemaBackendName } from './schema-backend.js'

/** The schema backends of one app. Nothing is read or reached until it is needed. */
export class SchemaBackends {
  readonly store: SchemaStore
  readonly registry: RegistryClient
  readonly #made = new Map<SchemaBackendName, SchemaBackend>()
  readonly #binary: AvroBinary
  readonly #subjects: Subjects
  readonly #offline = new OfflineRegistry()
  #inUse: Registry
  readonly #settings: SchemasSettings

  constructor(settings: SchemasSettings) {
    this.#settings = settings
    this.store = new SchemaStore(settings.path)
    this.registry = new RegistryClient(settings)
    this.#binary = new AvroBinary(settings)
    this.#subjects = new Subjects(this.store, settings.registry.subjectNameStrategy)
    this.#inUse = this.registry
  }

  get(choice: SchemaBackendName | SchemaBackend = this.#settings.backend): SchemaBackend {
    if (typeof choice !== 'string') return choice
    const backend = this.#made.get(choice) ?? this.#make(choice)
    this.#made.set(choice, backend)
    return backend
  }

  /** Like `get`, but it decodes timestamps to the microsecond whatever the config says. */
  exact(choice: SchemaBackendName | SchemaBackend = this.#settings.backend): SchemaBackend {
    if (typeof choice !== 'string') return choice
    return this.#make(choice, new AvroBinary({ ...this.#settings, keepMicroseconds: true }))
  }

  /** What a producer of this target registers under `avro-registry`. */
  registrationsOf(target: CodecTarget): Registration[] {
    return this.#subjects.registrationsOf(target)
  }

  /** Makes every `avro-registry` codec, earlier ones too, use a registry in memory. Gives a way back. */
  goOffline(): () => void {
    const before = this.#inUse
    this.#inUse = this.#offline
    return () => {
      this.#inUse = before
    }
  }

  close(): Promise<void> {
    return this.registry.close()
  }

  #make(name: SchemaBackendName, binary = this.#binary): SchemaBackend {
    const { store } = this
    const { maxDepth } = this.#settings
    switch (name) {
      case 'avro-registry':
        return avroBackend(store, binary, new RegistryFraming(() => this.#inUse, this.#subjects, binary))
      case 'avro-local':
        return avroBackend(store, binary, new LocalFraming(store, binary))
      case 'avro-validation':
        return avroBackend(store, binary, jsonFraming(binary))
      case 'json':
        return jsonBackend(maxDepth)
      case 'plain':
        return plainBackend(maxDepth)
      case 'mock':
        return mockBackend(maxDepth)
    }
  }
}
