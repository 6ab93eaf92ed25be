import { AsyncLocalStorage } from 'node:async_hooks'
import type { Pending } from '../async/pending.js'
import type { BackendChoice, PublishBackend } from '../backends/publish-backend.js'

/** Takes over the publishes of a scope, knowing where each would have gone. */
export interface Diversion {
  /** `undefined` leaves the publish to its own backend. */
  insteadOf(choice: BackendChoice, inDatabaseTransaction: boolean): PublishBackend | undefined
  /** Gets each call that it took over. */
  readonly calls: Pending
}

interface Scope {
  disabled?: true | readonly string[]
  diversion?: Diversion | undefined
}

/** What holds for the publishes of one async scope. Scopes nest. */
export class ProducerScopes {
  readonly #scope = new AsyncLocalStorage<Scope>()

  get diversion(): Diversion | undefined {
    return this.#scope.getStore()?.diversion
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

  /** Hands the publishes that name no backend themselves to the diversion. */
  diverting<T>(diversion: Diversion, work: () => T): T {
    return this.#scope.run({ ...this.#scope.getStore(), diversion }, work)
  }
}
