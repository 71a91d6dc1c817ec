// The thread in which scripts run. Starting it takes about half a second, so the files of a worker share one.
import { Worker } from 'node:worker_threads'
import { messageOf, propertyOf, ScriptError, withDeadline } from '../kit.ts'
import {
  ASYNC_TEST,
  needsLegacyGlobals,
  SETUP,
  switchFile,
  UNSUPPORTED_APIS,
  wrapScript,
} from './injected.ts'
import { type ExecutionResult, loadSandbox, type RequestJson, type SandboxContext } from './libraries.ts'
import type { Script } from './script.ts'

export interface Assertion {
  readonly name: string
  readonly passed: boolean
  readonly skipped: boolean
  readonly error: unknown
}

/** One run of one script. */
export interface Execution {
  /** Identifies the collection's run. Scripts with the same number share their globals. */
  readonly file: number
  readonly script: Script
  /** The script's file name in a stack. */
  readonly name: string
  /** What `pm` is made from. */
  readonly options: { readonly context: object; readonly cursor: object; readonly legacy: object }
  readonly timeout: number
  readonly signal: AbortSignal | undefined
  readonly onAsyncTest: (name: string, isStart: boolean) => void
  readonly onAssertion: (assertion: Assertion) => void
  readonly onError: (error: unknown) => void
  readonly onLog: (values: unknown[]) => void
  readonly onSkip: () => void
  /** Each resolves to the arguments of the script's callback, after the error. */
  readonly sendRequest: (request: RequestJson) => Promise<unknown[]>
  readonly callCookieStore: (method: string, args: unknown[]) => Promise<unknown[]>
}

/** The sandbox takes over a thread that it is given. We make the thread, so that it need not keep the process alive. */
const THREAD = `require('node:worker_threads').parentPort.once('message', (message) =>
  require('node:vm').runInThisContext(message.__init_uvm))`

/** Each script makes much short-lived garbage. */
const THREAD_OPTIONS = {
  eval: true,
  execArgv: [],
  stdout: true,
  stderr: true,
  resourceLimits: { maxYoungGenerationSizeMb: 96 },
}

const DEPRECATION = /^Using "[\w.]+" is deprecated\./

const IDLE_TIMEOUT = 2000

let shared: Sandbox | undefined
let queue: Promise<unknown> = Promise.resolve()

/** Runs scripts one at a time, since the sandbox cannot tell whose an uncaught error or a global is. */
export function execute(execution: Execution): Promise<ExecutionResult | undefined> {
  const result = queue.then(() => {
    if (!shared?.isAlive) shared = new Sandbox()
    return shared.execute(execution)
  })
  queue = result.catch(() => undefined)
  return result
}

class Sandbox {
  isAlive = true
  readonly #thread = new Worker(THREAD, THREAD_OPTIONS)
  readonly #ready = this.#start()
  /** Rejects the work that is waiting for the thread. */
  #abort: ((error: unknown) => void) | undefined
  #file: number | undefined
  #count = 0
  #mayStillRun = false

  async execute(execution: Execution): Promise<ExecutionResult | undefined> {
    const { file, script, timeout, signal } = execution
    const message = `The ${script.label} did not finish within ${timeout} ms, which is twice the timeout option.`
    const context = await this.#ready.catch((error: unknown) => {
      this.#stop(error)
      throw error
    })
    const id = `run-${++this.#count}`
    const run = async (): Promise<ExecutionResult | undefined> => {
      if (this.#file !== undefined && this.#file !== file)
        await this.#runOwn(context, switchFile(this.#file, file))
      this.#file = file
      return this.#runScript(context, id, execution)
    }
    try {
      return await withDeadline(timeout, message, run, signal)
    } catch (error) {
      this.#abort?.(error)
      if (this.isAlive) context.dispatch(`execution.abort.${id}`)
      this.#mayStillRun = true
      throw error
    } finally {
      if (this.#mayStillRun && this.isAlive) await this.#awaitIdle(context)
    }
  }

  /** Keeps what is left of a script from counting for the next. An endless loop can be stopped only with its thread. */
  async #awaitIdle(context: SandboxContext): Promise<void> {
    this.#mayStillRun = false
    await withDeadline(IDLE_TIMEOUT, '', () => this.#runOwn(context, ';')).catch((error: unknown) =>
      this.#stop(error),
    )
  }

  async #start(): Promise<SandboxContext> {
    const context = await new Promise<SandboxContext>((resolve, reject) => {
      loadSandbox().createContext({ _sandbox: this.#thread }, (error, made) =>
        error ? reject(error) : resolve(made),
      )
    })
    const stop = (error: unknown): void =>
      this.#stop(new ScriptError(`The script stopped Postman's sandbox: ${messageOf(error ?? 'it exited')}`))
    context.on('error', stop).on('exit', stop)
    await this.#runOwn(context, SETUP)
    this.#thread.unref()
    return context
  }

  #stop(reason: unknown): void {
    this.isAlive = false
    this.#abort?.(reason)
    void this.#thread.terminate()
  }

  #runOwn(context: SandboxContext, code: string): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#abort = reject
      context.execute({ script: { exec: code } }, {}, (error) => (error ? reject(error) : resolve()))
    })
  }

  #runScript(
    context: SandboxContext,
    id: string,
    execution: Execution,
  ): Promise<ExecutionResult | undefined> {
    const { script, name, options, onAsyncTest, onAssertion, onError, onLog, onSkip } = execution
    const answer = (event: string, call: number, work: Promise<unknown[]>): void => {
      const reply = (...values: unknown[]): void =>
        context.dispatch(`execution.${event}.${id}`, call, ...values)
      work.then(
        (values) => reply(null, ...values),
        (error: unknown) => reply({ name: propertyOf(error, 'name'), message: messageOf(error) }),
      )
    }
    const listeners = Object.entries({
      [`execution.request.${id}`]: (_cursor: unknown, _id: string, call: number, request: RequestJson) =>
        answer('response', call, execution.sendRequest(request)),
      [`execution.cookies.${id}`]: (call: number, _action: string, method: string, args: unknown[]) =>
        answer('cookies', call, execution.callCookieStore(method, args)),
      // These two are not by id, since a helper that an earlier script defined reports under that script's.
      'execution.assertion': (_cursor: unknown, assertions: Assertion[]) => assertions.forEach(onAssertion),
      'execution.error': (_cursor: unknown, error: unknown) => onError(error),
      [`execution.skipRequest.${id}`]: () => ((this.#mayStillRun = true), onSkip()),
      console(_cursor: unknown, _level: string, ...values: unknown[]) {
        if (values[0] === ASYNC_TEST) onAsyncTest(String(values[1]), values[2] === true)
        else if (typeof values[0] !== 'string' || !DEPRECATION.test(values[0])) onLog(values)
      },
    })
    // `skipRequest` does not stop the script, but nothing that follows it counts.
    for (const [event, listener] of listeners)
      context.on(event, (...values) => this.#mayStillRun || Reflect.apply(listener, undefined, values))

    // The sandbox would generate an id for whatever has none, which is slow.
    const event = { id, listen: script.phase, script: { id, exec: [wrapScript(script.code, name)] } }
    const apis = { disabledAPIs: UNSUPPORTED_APIS, disableLegacyAPIs: !needsLegacyGlobals(script.code) }
    return new Promise<ExecutionResult | undefined>((resolve, reject) => {
      this.#abort = reject
      // The error that ends a script also arrives as an event.
      context.execute(event, { ...options, ...apis, id }, (_error, result) => resolve(result))
    }).finally(() => listeners.forEach(([each]) => context.removeAllListeners(each)))
  }
}
