// One run of one request: its pre-request scripts, the call, and its test scripts.
import { format } from 'node:util'
import {
  type Action,
  action,
  type ActionContext,
  type ComputedRequest,
  didYouMean,
  expectThat,
  type FileFinder,
  type JsonObject,
  messageOf,
  nodeAt,
  plainNumbers,
  type Position,
  positionOf,
  readBytes,
  ScriptError,
  statusLine,
  type Step,
  step,
  withPosition,
} from '../kit.ts'
import { hasOwnAuth, type Request } from './collection.ts'
import { failedTest, type ScriptNames, thrownByScript, unfinishedTest } from './failures.ts'
import { loadSdk, type RequestJson } from './libraries.ts'
import { buildRequest } from './request.ts'
import { callCookieStore, cookiesJson, entriesOf, responseJson } from './responses.ts'
import { execute } from './sandbox.ts'
import type { Phase, Script } from './script.ts'
import type { PostmanVariables } from './variables.ts'

/** What the requests of one collection share. */
export interface CollectionRun {
  /** Unique in the process. */
  readonly id: number
  readonly variables: PostmanVariables
  readonly names: ScriptNames
  readonly finder: FileFinder
  readonly iterationCount: number
  /** Called before each request. */
  readonly prepare: (context: ActionContext) => void
}

export interface Iteration {
  /** It counts from 0. */
  readonly index: number
  readonly row: JsonObject
}

/** The argument of `setNextRequest`, and where the call is. */
export interface Jump {
  readonly target: unknown
  readonly at: Position
}

/** A script may wait for one request, whose own timeout has the better message. */
const TIMEOUTS_PER_SCRIPT = 2

export class RequestRun {
  jump: Jump | undefined
  /** What has gone wrong in the scripts, and has not been reported. A failed pre-request script does not stop the call. */
  readonly failures: ScriptError[] = []
  readonly #request: Request
  readonly #collection: CollectionRun
  readonly #iteration: Iteration
  /** What `pm.request` is. Pre-request scripts may change it. */
  #json: RequestJson
  #isSkipped = false
  #isTested = false

  constructor(request: Request, collection: CollectionRun, iteration: Iteration) {
    this.#request = request
    this.#collection = collection
    this.#iteration = iteration
    this.#json = new (loadSdk().Request)(plainNumbers(request.node.value)).toJSON()
  }

  /** `leadsBack` tells whether the argument of `setNextRequest` would make this request run again. */
  toStep(title: string, leadsBack: (target: unknown) => boolean): Step {
    const { item, node } = this.#request
    // Each script has a time limit, which leaves out the wait for the sandbox.
    const withScripts = <Result>(run: Action<Result>['run']): Action<Result> => ({
      node: item,
      run,
      hasOwnTimeout: true,
    })
    return step({
      ...{ title, at: item.at, runsAfterFailure: true },
      skipIf: withScripts(async (context) => {
        this.#collection.prepare(context)
        await this.#runScripts('prerequest', {}, context)
        return this.#isSkipped ? 'a pre-request script called pm.execution.skipRequest()' : undefined
      }),
      request: action(nodeAt(node, ['url']), (context) => this.#build(context)),
      // Binders also run when there is no response, and so do test scripts in Newman.
      binders: [withScripts((context) => this.#test(context))],
      checks: [
        action(node, (context) => this.#rejectUntestedError(context, leadsBack(this.jump?.target ?? null))),
      ],
    })
  }

  #build(context: ActionContext): ComputedRequest {
    const { node, auth: inherited, settings } = this.#request
    const { variables, finder } = this.#collection
    const auth = hasOwnAuth(this.#json.auth) ? this.#json.auth : inherited && plainNumbers(inherited.value)
    // A variable may hold several parts of the URL, so the URL is filled as text and parsed again.
    const url = new (loadSdk().Url)(this.#json.url).toString()
    this.#json = variables.fill({ ...this.#json, url, auth }, this.#iteration.row)

    const readFile = (path: string): Uint8Array => readBytes(finder.find(path, node.at.file.location))
    const locate = (part: string): Position =>
      positionOf((part === 'auth' && inherited) || nodeAt(node, [part]))
    const built = buildRequest(this.#json, { settings, readFile, locate }, context)
    this.#noteUnknownVariables(built, context)
    return built
  }

  /** Postman sends an unknown `{{name}}` as it is, which often explains a failure. */
  #noteUnknownVariables({ url, headers, credentials, body }: ComputedRequest, { note }: ActionContext): void {
    const raw = body && this.#json.body?.mode === 'raw' ? this.#json.body.raw : undefined
    const sent = JSON.stringify([
      url.replaceAll('%7B', '{').replaceAll('%7D', '}'),
      headers,
      credentials?.headers,
      raw,
    ])
    for (const [written, name = ''] of sent.matchAll(/\{\{([^{}"]{1,100})\}\}/g)) {
      if (name.startsWith('vault:'))
        throw new ScriptError(
          `${written} needs Postman Vault, which is not supported. Give it a value in the vars option.`,
        )
      note(
        `${written} was sent as it is written, since no variable has that name.${didYouMean(name, this.#collection.variables.names())}`,
      )
    }
  }

  async #test(context: ActionContext): Promise<void> {
    const { hops, jar } = context
    const [first] = hops
    const response = hops.at(-1)?.response
    const earlier = this.failures.length
    if (first)
      this.#json = { ...this.#json, url: first.request.url, header: entriesOf(first.request.headers) }
    const received = response && { response: responseJson(response), cookies: cookiesJson(jar, response.url) }
    await this.#runScripts('test', received ?? {}, context)
    // Without a response, the network error says all that the failed tests could.
    if (!context.hasResponse) this.failures.length = earlier
    else if (this.failures.length > 0) throw new AggregateError(this.failures.splice(0))
  }

  #rejectUntestedError({ expect, response }: ActionContext, isRetried: boolean): void {
    expectThat(
      expect,
      this.#isTested || isRetried || response.status < 500,
      () =>
        `The request has no test, and got ${statusLine(response)}. If that is expected, check it in a pm.test.`,
    )
  }

  async #runScripts(phase: Phase, received: object, context: ActionContext): Promise<void> {
    for (const script of this.#request.scripts) {
      if (script.phase !== phase || this.#isSkipped) continue
      try {
        await this.#runScript(script, received, context)
      } catch (error) {
        this.failures.push(withPosition(error, script.positionOfText('') ?? this.#request.item.at))
      }
    }
  }

  async #runScript(script: Script, received: object, context: ActionContext): Promise<void> {
    const { id: file, variables, names, iterationCount } = this.#collection
    const { id, name, path, item } = this.#request
    const unfinished: string[] = []
    const result = await execute({
      ...{ file, script, name: names.nameOf(script), signal: context.signal },
      timeout: context.settings.timeout * TIMEOUTS_PER_SCRIPT,
      options: {
        context: { ...variables.scopes, data: this.#iteration.row, request: this.#json, ...received },
        cursor: { iteration: this.#iteration.index, cycles: iterationCount },
        legacy: { _itemId: id ?? name, _itemName: name, _itemPath: path, _eventItemName: script.owner },
      },
      onAsyncTest: (test, isStart) =>
        isStart ? unfinished.push(test) : unfinished.splice(unfinished.indexOf(test), 1),
      onAssertion: (assertion) => {
        if (assertion.skipped) return
        this.#isTested ||= script.phase === 'test'
        if (!assertion.passed) this.failures.push(failedTest(assertion, script, names, context))
      },
      onError: (error) => this.failures.push(thrownByScript(error, script, names)),
      onLog: (values) => context.print(format(...values)),
      onSkip: () => (this.#isSkipped = true),
      sendRequest: (request) => this.#sendForScript(request, script, context),
      callCookieStore: async (method, args) => [await callCookieStore(context.jar, method, args)],
    })
    if (!this.#isSkipped) this.failures.push(...unfinished.map((test) => unfinishedTest(test, script)))
    if (!result) return
    variables.update(result)
    this.#json = result.request ?? this.#json
    if ('nextRequest' in result.return)
      this.jump = {
        target: result.return.nextRequest,
        at: script.positionOfText('setNextRequest') ?? item.at,
      }
  }

  /** As in Newman, its variables are not filled in, and a network error fails the test even if the script handles it. */
  async #sendForScript(request: RequestJson, script: Script, context: ActionContext): Promise<unknown[]> {
    const at = script.positionOfText('sendRequest') ?? this.#request.item.at
    const readFile = (): never => {
      throw new ScriptError('A script cannot upload a file.')
    }
    try {
      const source = { settings: { disableBodyPruning: true }, readFile, locate: () => at }
      const response = await context.sendAside(buildRequest(request, source, context))
      return [responseJson(response), { cookies: cookiesJson(context.jar, response.url) }]
    } catch (error) {
      const code = error instanceof ScriptError ? error.code : undefined
      this.failures.push(new ScriptError(`pm.sendRequest failed: ${messageOf(error)}`, { at, code }))
      throw error
    }
  }
}
