import { DeimosError } from '../errors.js'
import { SupervisedWorker, type Supervision } from './supervised-worker.js'
import type { Worker } from './worker.js'

/** Intake stops first, since it may still write rows for the relay. */
const STOP_ORDER: Worker['role'][][] = [['consumers', 'db-poller'], ['db-producer'], ['monitor']]

/** Runs workers, and stops them in order. */
export class Executor {
  readonly #running = new Map<string, SupervisedWorker>()
  readonly #supervision: Supervision

  constructor(supervision: Supervision) {
    this.#supervision = supervision
  }

  get workers(): SupervisedWorker[] {
    return [...this.#running.values()]
  }

  /** Starts those that do not run yet. If one cannot start, the others of this call are stopped again. */
  async start(workers: readonly Worker[]): Promise<void> {
    const hung = workers.find(({ name }) => this.#running.get(name)?.state === 'stopping')
    if (hung)
      throw new DeimosError('STOP_TIMED_OUT', `${hung.name} has not finished its last stop, so it cannot start.`)
    const added = workers.filter(({ name }) => !this.#running.has(name)).map((worker) => this.#add(worker))
    try {
      await Promise.all(workers.map(({ name }) => this.#running.get(name)?.started))
    } catch (error) {
      await stopInOrder(added)
      throw error
    }
  }

  stop(): Promise<void> {
    return stopInOrder(this.workers)
  }

  #add(worker: Worker): SupervisedWorker {
    const supervised = new SupervisedWorker(worker, this.#supervision)
    this.#running.set(worker.name, supervised)
    void supervised.ended.then(() => this.#running.delete(worker.name))
    return supervised
  }
}

async function stopInOrder(workers: SupervisedWorker[]): Promise<void> {
  for (const roles of STOP_ORDER) {
    await Promise.all(workers.filter(({ worker }) => roles.includes(worker.role)).map((each) => each.stop()))
  }
}
