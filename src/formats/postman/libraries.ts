// Postman's own packages. They are loaded only when a request runs, and their types here are the parts that we use.
import type { EventEmitter } from 'node:events'
import type { Worker } from 'node:worker_threads'
import { findPackage, lazy, type Position, ScriptError } from '../kit.ts'

/** A variable, a header, a query parameter or a form field. A script can put any value in it. */
export interface Entry {
  readonly key?: unknown
  readonly value?: unknown
  readonly type?: unknown
  readonly disabled?: unknown
  /** Newer exports have this in place of the secret type. */
  readonly secret?: unknown
}

export interface FormField extends Entry {
  readonly src?: unknown
  readonly contentType?: unknown
  readonly fileName?: unknown
}

export interface BodyJson {
  readonly mode?: string
  readonly disabled?: boolean
  readonly raw?: unknown
  readonly urlencoded?: readonly Entry[]
  readonly formdata?: readonly FormField[]
  readonly file?: { readonly src?: unknown; readonly content?: unknown }
  readonly graphql?: Readonly<Record<string, unknown>>
  readonly options?: unknown
}

/** A request in the form that the SDK gives it, whichever form it was written in. */
export interface RequestJson {
  readonly method: string
  readonly url?: unknown
  readonly header?: readonly Entry[]
  readonly body?: BodyJson | undefined
  readonly auth?: unknown
  readonly proxy?: unknown
  readonly certificate?: unknown
}

export interface SdkUrl {
  readonly query: { add(entry: Entry): void; remove(isRemoved: (entry: Entry) => boolean): void }
  toString(): string
}

interface Sdk {
  readonly Request: new (written: unknown) => { toJSON(): RequestJson }
  readonly Url: new (written: unknown) => SdkUrl
  readonly VariableList: new (parent: null, entries: readonly Entry[]) => object
  readonly Property: { replaceSubstitutionsIn<Value extends object>(value: Value, scopes: object[]): Value }
}

interface UrlEncoder {
  toNodeUrl(url: SdkUrl, disableEncoding: boolean): { readonly href: string }
}

export interface SandboxContext extends EventEmitter {
  execute(event: object, options: object, done: (error: unknown, result?: ExecutionResult) => void): void
  dispatch(event: string, ...values: unknown[]): void
}

export const SCOPES = ['_variables', 'environment', 'collectionVariables', 'globals'] as const

export interface Scope {
  readonly id?: unknown
  readonly name?: unknown
  readonly values: readonly Entry[]
}

export type Scopes = Record<(typeof SCOPES)[number], Scope>

export interface ExecutionResult extends Scopes {
  readonly request?: RequestJson
  readonly return: { readonly nextRequest?: unknown }
}

interface SandboxPackage {
  createContext(options: { _sandbox: Worker }, done: (error: unknown, context: SandboxContext) => void): void
}

/** Each is a dependency of the one before it, and must be that one's own version. */
const sandboxPath = findPackage('postman-sandbox')
const sdkPath = sandboxPath && findPackage('postman-collection', sandboxPath)
const encoderPath = sdkPath && findPackage('postman-url-encoder', sdkPath)

export const loadSandbox = lazy<SandboxPackage>(sandboxPath ?? 'postman-sandbox')
export const loadSdk = lazy<Sdk>(sdkPath ?? 'postman-collection')
export const loadUrlEncoder = lazy<UrlEncoder>(encoderPath ?? 'postman-url-encoder')

/** `pm.sendRequest` and the cookie jar reach us as events that the sandbox does not document. */
const SANDBOX_VERSION = '6.7'

export function requireSandbox(at: Position): void {
  const version = sandboxPath && lazy<{ version: string }>('postman-sandbox/package.json')().version
  if (version?.startsWith(`${SANDBOX_VERSION}.`)) return
  const problem = version
    ? `postman-sandbox ${SANDBOX_VERSION}, but ${version} is installed`
    : 'the package postman-sandbox'
  throw new ScriptError(
    `Running a Postman collection needs ${problem}. Install it with "npm install -D postman-sandbox@~${SANDBOX_VERSION}.4".`,
    { at },
  )
}

export function enabled<Each extends Entry>(entries: readonly Each[] | undefined): Each[] {
  return entries?.filter((entry) => entry && !entry.disabled) ?? []
}

/** A missing key or value is sent as an empty one. */
export function textOf(value: unknown): string {
  return String(value ?? '')
}
