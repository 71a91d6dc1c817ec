// Everything that the front end for another tool's files may use. A format imports this file and nothing else outside
// its own folder, so a change in the core stops here. The kit is internal: it is not part of the public API.
import { callCheck, callHandler, createStepContext, type HandlerInfo } from '../core/engine/handlers.ts'
import type { Settings } from '../core/engine/session.ts'
import type { RequestOptions, StepRun } from '../core/engine/step-run.ts'
import { atPosition, ScriptError } from '../core/errors.ts'
import { type FileFinder, parseTree, readBytes, toSourceFile } from '../core/files.ts'
import type { CookieJar } from '../core/http/cookies.ts'
import {
  checkHeader,
  type Hop,
  HttpHeaders,
  type HttpRequest,
  type HttpResponse,
  layered,
  statusLine,
} from '../core/http/messages.ts'
import { requireContent } from '../core/http/remote.ts'
import { appendQuery, type Pair, resolveUrl } from '../core/http/url.ts'
import type { Json, JsonObject } from '../core/json/value.ts'
import { isUrl } from '../core/paths.ts'
import type { Branch, Item, Step, StepFunction } from '../core/plan.ts'
import type { ScriptVariables, StepContext } from '../core/plugin.ts'
import { expectThat } from '../core/report/expect.ts'
import type { Secrets } from '../core/secrets/mask.ts'
import { isValid, type Shape, validate } from '../core/shape.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import { errorAt, type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import { expandHeaders, scopeOf } from '../script/scope.ts'
import type { FormatOptions } from './options.ts'

/**
 * The default export of a format's folder. It turns a file into tests without sending anything, gives them the same
 * titles every time, and throws a `ScriptError` with a position if the file is malformed.
 */
export type Format = (source: ForeignFile, context: FormatContext) => Item[]

export interface ForeignFile {
  readonly file: SourceFile
  /** `undefined` if the file is not valid JSON or YAML, as a template may not be. */
  readonly tree: Node | undefined
}

export interface FormatContext {
  /** Knows the project root. Add every file that the format reads to its `lookedAt`, for watch mode. */
  readonly finder: FileFinder
  readonly options: FormatOptions
  /** The `vars` option. At run time they are among the variables too. */
  readonly vars: JsonObject
  readonly environment: (name: string) => string | undefined
  /** The origins that text may be included from. */
  readonly allowRemote: readonly string[]
  /** From now on, masks the literal values in this part of a file whose keys are named like secrets. */
  readonly findSecrets: (node: Node | undefined) => void
  /** The values that are masked in this file's output. A format may add to them at any time. */
  readonly secrets: Secrets
}

/** Work to do when a step runs. A failure points at `node`, or at the error's `path` inside it. */
export interface Action<Result> extends Pick<HandlerInfo, 'hasOwnTimeout'> {
  readonly node: Node
  readonly run: (context: ActionContext) => Result | Promise<Result>
}

export interface ActionContext extends StepContext {
  /** Like `warn`, for a position that no node has, such as one in an expanded template. */
  readonly warnAt: (at: Position, code: string, message: string) => void
  /** Reads JSON or YAML from a path, or JSON from a URL. */
  readonly readJson: (location: string) => Promise<Json>
  /** Like `send`, with all that the step's own request can have. */
  readonly sendAside: (request: ComputedRequest) => Promise<HttpResponse>
  /** What has been sent of the step's own request: itself, its challenges and its redirects. */
  readonly hops: readonly Hop[]
  /** If not, reading `response` throws. */
  readonly hasResponse: boolean
  readonly jar: CookieJar
  readonly settings: Pick<Settings, 'timeout' | 'appOrigin'>
  /** The variables of the `vars` option and the setup files, and those that the file has bound. */
  readonly boundVariables: () => [string, Json][]
  /** Prints under the running test, when the step has ended. */
  readonly print: (text: string) => void
  /** Adds a sentence to the step's failure, if there is going to be one. */
  readonly note: (text: string) => void
  readonly signal: AbortSignal | undefined
}

export function action<Result>(node: Node, run: Action<Result>['run']): Action<Result> {
  return { node, run }
}

/** A request with nothing left to expand. The `headers` and `baseUrl` options still apply to it. */
export interface ComputedRequest extends Omit<RequestOptions, 'transport'> {
  readonly method: string
  readonly url: string
  /** Not yet encoded. */
  readonly query?: readonly Pair[]
  readonly headers?: readonly Pair[]
  /** Sent unless `headers`, or the option of that name, has them. */
  readonly defaultHeaders?: readonly Pair[]
  /** It implies no Content-Type. */
  readonly body?: string | Uint8Array | undefined
}

export interface StepParts {
  readonly title: string
  readonly at: Position
  /** The positions in other files that led to `at`, innermost first. A test explorer lists the test at the last. */
  readonly via?: readonly Position[]
  /** Steps in one branch share their variables, and are one sequence. The default is the file's own sequence. */
  readonly branch?: Branch | undefined
  readonly tags?: readonly string[]
  readonly skip?: string | undefined
  /** Returns a reason to skip, when the earlier steps have run. */
  readonly skipIf?: Action<string | undefined> | undefined
  readonly runsAfterFailure?: boolean
  readonly before?: readonly Action<void>[]
  /** A network error points at its node. A skipped step needs no request. */
  readonly request?: Action<ComputedRequest>
  readonly followRedirects?: boolean
  readonly isDebugged?: boolean
  /** These run before the checks, whatever the status. */
  readonly binders?: readonly Action<void>[]
  /** If this fails, it alone is reported, with the body. There is no default. */
  readonly status?: Action<void> | undefined
  readonly checks?: readonly Action<void>[]
  /** These run only if every check passed. */
  readonly afterwards?: readonly Action<void>[]
}

export function step(parts: StepParts & ({ request: object } | { skip: string } | { checks: object })): Step {
  const { title, at, via = [], branch, tags = [], skip, runsAfterFailure = false, isDebugged = false } = parts
  const { skipIf, before = [], request, binders = [], status, checks = [], afterwards = [] } = parts
  return {
    kind: 'step',
    ...{ title, at, via, branch, tags, skip, runsAfterFailure, isDebugged, isCleanup: false },
    async prepare(run) {
      const reason = skipIf && (await callAction(skipIf, run))
      if (reason === undefined) for (const each of before) await toCheck(each)(run)
      return reason
    },
    perform: request && ((run) => sendRequest(request, parts.followRedirects ?? true, run)),
    binders: binders.map(toCheck),
    status: status && toCheck(status),
    assertions: checks.map(toCheck),
    afterwards: afterwards.map(toCheck),
  }
}

/** A test whose steps are known only at run time. Each has run before the next is asked for. */
export function dynamicStep(title: string, at: Position, substeps: () => Iterable<Step>): Step {
  return {
    kind: 'step',
    ...{ title, at, via: [], branch: undefined, tags: [], runsAfterFailure: true, isCleanup: false },
    mayBePassedOver: true,
    substeps,
  }
}

/** A sequence with its own variables, whose failure skips nothing outside it. */
export function newBranch(parent?: Branch): Branch {
  return { parent }
}

export function expectStatus(node: Node, expected: number): Action<void> {
  return action(node, ({ response, expect }) =>
    expectThat(
      expect,
      response.status === expected,
      () => `Expected status ${expected}, but got ${statusLine(response)}.`,
    ),
  )
}

/** A variable that an option, a setup or the file has bound. An unbound `name` must not become the test's title. */
export function ownVariable(reference: string, variables: ScriptVariables): Json | undefined {
  const names = [reference, reference.replace(/[.[].*/s, '')]
  return reference === 'baseUrl' || names.some(variables.isBound) ? variables.get(reference) : undefined
}

/** Returns the node's value with its type known, or throws at the part that is invalid. */
export function readNode<Type>(shape: Shape<Type>, node: Node): Type {
  const { value } = node
  if (isValid(shape, value)) return value
  const { message = '', path = [], code } = validate(shape, value) ?? {}
  throw errorAt(nodeAt(node, path), message, code)
}

async function sendRequest(
  request: Action<ComputedRequest>,
  followRedirects: boolean,
  run: StepRun,
): Promise<void> {
  const computed = await callAction(request, run)
  const at = positionOf(request.node)
  await run.call(buildRequest(computed, request.node, run), {
    followRedirects,
    ...computed,
    at,
    checksContract: true,
  })
}

function buildRequest(request: ComputedRequest, node: Node, run: StepRun): HttpRequest {
  const { method, url, query = [], headers = [], defaultHeaders = [], body, credentials } = request
  return atPosition(positionOf(node), () => {
    for (const header of [...headers, ...Object.entries(credentials?.headers ?? {})]) checkHeader(header)
    const common = expandHeaders([], run.session.settings, scopeOf(run), node.at)
    return {
      method,
      url: appendQuery(resolveUrl(url, run.variables.get('baseUrl')), query),
      headers: new HttpHeaders(layered(defaultHeaders, common, headers)),
      body: typeof body === 'string' ? Buffer.from(body) : body,
    }
  })
}

function callAction<Result>(each: Action<Result>, run: StepRun): Promise<Result> {
  return callHandler(run, handlerInfo(each), () => each.run(createContext(each, run)))
}

function toCheck(each: Action<void>): StepFunction {
  return (run) => callCheck(run, handlerInfo(each), () => each.run(createContext(each, run)))
}

function handlerInfo({ node, hasOwnTimeout }: Action<unknown>): HandlerInfo {
  return {
    hasOwnTimeout,
    name: 'this step',
    locate: (error) => positionOf(nodeAt(node, error instanceof ScriptError ? error.path : [])),
  }
}

function createContext(each: Action<unknown>, run: StepRun): ActionContext {
  return Object.assign(createStepContext(run, handlerInfo(each)), {
    warnAt: (at: Position, code: string, message: string) => run.warn({ code, message, at }),
    sendAside: async (request: ComputedRequest) =>
      run.sendAside(buildRequest(request, each.node, run), request),
    hops: run.hops,
    hasResponse: run.response !== undefined,
    jar: run.jar,
    settings: run.session.settings,
    boundVariables: () => run.variables.entries(),
    print: (text: string) => void run.output.push(text),
    note: (text: string) => void run.notes.add(text),
    signal: run.host.signal,
    async readJson(reference: string) {
      const location = run.session.finder.find(reference, each.node.at.file.location)
      if (!isUrl(location)) return parseTree(toSourceFile(location, readBytes(location))).value
      const response = await run.send({ url: location })
      requireContent(location, response)
      return response.json()
    },
  })
}
export { countUpTo, groupBy } from '../core/collections.ts'
export { Variables } from '../core/engine/variables.ts'
export {
  atPosition,
  eachPart,
  type ErrorCode,
  messageOf,
  referredFrom,
  ScriptError,
  withPosition,
} from '../core/errors.ts'
export {
  createIfAbsent,
  FileFinder,
  isFile,
  parseTree,
  readBytes,
  readScriptFile,
  toSourceFile,
} from '../core/files.ts'
export { AwsSigner } from '../core/http/aws.ts'
export { bodyValue, decodeBody, requireHeapForJson } from '../core/http/body.ts'
export { type RedirectRules, withoutBodyHeaders } from '../core/http/client.ts'
export { CookieJar, isDeletion, loadToughCookie, parseCookies } from '../core/http/cookies.ts'
export { DigestSigner, type Nonce } from '../core/http/digest.ts'
export {
  basicCredentials,
  HttpHeaders,
  type HttpResponse,
  isJsonType,
  layered,
  mediaType,
  type SigningCredentials,
  statusLine,
  withHeader,
} from '../core/http/messages.ts'
export { encodeMultipart, mediaTypeOfFile, type Part } from '../core/http/multipart.ts'
export { requireContent, requireTrusted } from '../core/http/remote.ts'
export {
  appendQuery,
  encodePairs,
  type Pair,
  pathText,
  percentEncode,
  resolveUrl,
  strictEncode,
} from '../core/http/url.ts'
export { parseJson, stringifyJson, toJson, toText, tryParseJson } from '../core/json/convert.ts'
export {
  compareNumbers,
  isNumber,
  isNumberText,
  type JsonNumber,
  parseNumber,
  parseNumeral,
  toOperand,
} from '../core/json/numbers.ts'
export {
  formatPath,
  isContainer,
  isObject,
  isRecord,
  type Json,
  jsonEqual,
  type JsonObject,
  mapScalars,
  MAX_NESTING,
  memberOf,
  type Path,
  plainNumbers,
  roundFractions,
  toArray,
  valueAt,
} from '../core/json/value.ts'
export { findPackage, lazy } from '../core/lazy.ts'
export { fromData, listPattern, objectPattern } from '../core/match/compile.ts'
export { matches } from '../core/match/match.ts'
export { type Answer, answer, type ArrayMode, type Pattern } from '../core/match/pattern.ts'
export { displayPath, isUrl } from '../core/paths.ts'
export { type Branch, createGroup, type Item, type Step } from '../core/plan.ts'
export type { ScriptVariables } from '../core/plugin.ts'
export { select } from '../core/query/json-path.ts'
export { parseHtml, parseXml } from '../core/query/xpath.ts'
export { propertyAt, propertyOf } from '../core/reflect.ts'
export { compileRegex, escapeRegex, limitBacktracking, testRegex } from '../core/regex.ts'
export { compareForDisplay, type Comparison } from '../core/report/diff.ts'
export { expectEqual, expectThat, Mismatch, mismatchWithDiff } from '../core/report/expect.ts'
export { compileSchema, type SchemaDocument } from '../core/schema/compile.ts'
export { describeViolations } from '../core/schema/violations.ts'
export { findSecretsInHeader, findSecretsInUrl } from '../core/secrets/find.ts'
export { Secrets } from '../core/secrets/mask.ts'
export { isSecretName } from '../core/secrets/names.ts'
export {
  anyJson,
  arrayOf,
  boolean,
  integer,
  named,
  nonEmptyString,
  nullValue,
  number,
  objectOf,
  oneOf,
  recordOf,
  scalar,
  type Shape,
  string,
  validated,
} from '../core/shape.ts'
export { parseCsvTree } from '../core/syntax/csv.ts'
export { asBuffer, decodeText } from '../core/syntax/encoding.ts'
export { parseJsonTree } from '../core/syntax/json.ts'
export { locate, type Position, type SourceFile } from '../core/syntax/position.ts'
export { errorAt, itemsOf, type Node, nodeAt, objectNode, positionOf } from '../core/syntax/tree.ts'
export { parseYamlTree } from '../core/syntax/yaml.ts'
export { realNow, withDeadline } from '../core/time.ts'
export {
  describeContents,
  describeValue,
  didYouMean,
  formatList,
  nearest,
  pluralize,
  preview,
  quote,
  truncate,
  unknownName,
} from '../core/wording.ts'
export { expectSha256 } from '../script/builtins/assertions/body.ts'
export { describeMissingHeader } from '../script/builtins/assertions/response.ts'
export { base64, daysFromNow, formatDate, now, sha1, timestamp } from '../script/builtins/functions.ts'
export { expectMatch } from '../script/builtins/matching.ts'
export { BINARY_OPERATORS, contains, order } from '../script/expression/operators.ts'
export { wrongType } from '../script/expression/values.ts'
export { compileGoRegex } from './go-regex.ts'
export { isFromSetup, joinUrl, type UrlPart, type UrlValue } from './url-template.ts'
