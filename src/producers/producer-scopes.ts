import { AsyncLocalStorage } from 'node:async_hooks'
import type { PublishBackend } from '../backends/publish-backend.js'

interface Scope {
  disabled?: true | readonly string[]
  backend?: PublishBackend
}

/** What holds for the publishes of one async scope. Scopes nest. */
export class ProducerScopes {
  readonly #scope = new AsyncLocalStorage<Scope>()

  get backend(): PublishBackend | undefined {
    return this.#scope.getStore()?.backend
  }

  disables(name: string): boolean {
    const disabled = this.#scope.getStore()?.disabled
    return disabled === true || disabled?.includes(name) === true
  }

  /** Without names, all producers. */
  disabling<T>(names: readonly string[] | undefined, work: () => T): T {
    const outer = this.#scope.getStore()
    const disabled = !names || outer?.disabled === true || [...(outer?.disabled ?? []), ...names]
    return this.#scope.run({ ...outer, disabled }, work)
  }

  /** Sends the publishes that name no backend themselves to this one. */
  using<T>(backend: PublishBackend, work: () => T): T {
    return this.#scope.run({ ...this.#scope.getStore(), backend }, work)
  }
}
