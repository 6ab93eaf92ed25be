/** Makes one call for a key however many callers wait, and remembers what it gave. A failure is not remembered. */
export class SharedCalls<Key, Value> {
  readonly #calls = new Map<Key, Promise<Value>>()

  get(key: Key, call: () => Promise<Value>): Promise<Value> {
    const known = this.#calls.get(key)
    if (known) return known
    const started = call()
    this.#calls.set(key, started)
    started.catch(() => this.#calls.get(key) === started && this.#calls.delete(key))
    return started
  }

  set(key: Key, value: Value): void {
    this.#calls.set(key, Promise.resolve(value))
  }
}
