import { ScriptError } from '../source/errors.ts'
import { after } from './clock.ts'

/** Ends whatever is under way when the time is up or the run is cancelled. */
export class Deadline {
  #reason: ScriptError | undefined
  readonly #listeners = new Set<(reason: ScriptError) => void>()
  readonly #signal: AbortSignal | undefined
  readonly #stopTimer: () => void
  readonly #cancel = (): void => this.#expire(new ScriptError('The run was cancelled.'))

  constructor(milliseconds: number, message: string, signal?: AbortSignal) {
    this.#signal = signal
    this.#stopTimer = after(milliseconds, () => this.#expire(new ScriptError(message)))
    if (signal?.aborted) this.#cancel()
    signal?.addEventListener('abort', this.#cancel)
  }

  /** Starts the work unless time is up already, and gives up on it when it is. */
  race<Result>(
    start: (onExpiry: (stop: (reason: Error) => void) => void) => PromiseLike<Result>,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#reason) throw this.#reason
      this.#listeners.add(reject)
      start((stop) => (this.#reason ? stop(this.#reason) : this.#listeners.add(stop))).then(resolve, reject)
    })
  }

  end(): void {
    this.#stopTimer()
    this.#signal?.removeEventListener('abort', this.#cancel)
  }

  #expire(reason: ScriptError): void {
    this.#reason ??= reason
    for (const listener of this.#listeners) listener(reason)
  }
}
