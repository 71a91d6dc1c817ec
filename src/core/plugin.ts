import type { Credentials, HttpRequest, HttpResponse } from './http/messages.ts'
import type { Json, JsonObject, Path } from './json/value.ts'
import type { Expect } from './report/expect.ts'

/** New keys and functions for scripts. One that has the name of a built-in replaces it. */
export interface Plugin {
  /** For `assert` and `preconditions`. */
  readonly assertions?: Readonly<Record<string, Definition<void>>>
  /** For `bind`. A binder calls `context.variables.set`. */
  readonly binders?: Readonly<Record<string, Definition<void>>>
  /** For `body`. The names start with `$`, so that no JSON body is mistaken for one. */
  readonly bodies?: Readonly<Record<string, Definition<Body>>>
  /** For `auth`. */
  readonly auth?: Readonly<Record<string, Definition<Credentials>>>
  /** For expressions. Synchronous, from JSON values to a JSON value. */
  readonly functions?: Readonly<Record<string, (this: FunctionContext, ...values: Json[]) => Json>>
  /**
   * Also passes `5.00` and `1e3` as `ExactNumber`, for a plugin that must keep numbers as they were written.
   * @default false
   */
  readonly keepSpelling?: boolean
}

/** `argument` is the key's value as written: nothing in it is expanded yet. A handler fails by throwing. */
export type Handler<Result> = (argument: Json, context: Context) => Result | Promise<Result>

export type Definition<Result> = Handler<Result> | FullDefinition<Result>

export interface FullDefinition<Result> {
  readonly run: Handler<Result>
  /** Other keys that may appear in the same object, as `from` does beside `jsonPath`. */
  readonly companions?: readonly string[]
  /** Called when the script loads, so that a mistake is found before any request is sent. */
  readonly validate?: (argument: Json, companions: JsonObject) => void
  /** The paths of nested assertions in the argument, for `context.attempt`. They are validated too. */
  readonly nested?: (argument: Json) => readonly Path[]
}

export interface FunctionContext {
  /** The text of a file beside the running script, or under the project root. */
  readonly readText: (path: string) => string
}

export interface Body {
  readonly content: string | Uint8Array
  /** Sent unless the step sets its own. */
  readonly contentType: string
}

/** What a handler can use of the running step, in a file of any format. */
export interface StepContext {
  readonly variables: ScriptVariables
  /** The test runner's own `expect`, so that a failure has the runner's diff. */
  readonly expect: Expect
  /** The request so far. Reading it before there is one is an error. */
  readonly request: HttpRequest
  /** Reading it before there is one, as in `preconditions`, is an error. */
  readonly response: HttpResponse
  /** Lasts until the file ends. Use it, for example, to fetch a token only once. */
  readonly memory: Map<unknown, unknown>
  /** The project's folder. */
  readonly root: string
  /** Asserts that a string equals the test's snapshot. */
  readonly matchSnapshot: (text: string) => void
  /** An environment variable, or its value in the `.env` files. */
  readonly environment: (name: string) => string | undefined
  /** Sends a request of the handler's own, with the run's TLS, proxy and timeout, but without its cookies. */
  readonly send: (request: SideRequest) => Promise<HttpResponse>
  /** The cookies that would be sent to this URL, by name. */
  readonly cookies: (url: string) => Record<string, string>
  /**
   * Reports a likely mistake, at a path in the argument. It is printed, or fails the test with the `strict` option.
   * @example context.warn('empty-query', 'The query is empty, so it finds every row.')
   */
  readonly warn: (code: string, message: string, path?: Path) => void
  /** Masks a value in all output from now on. */
  readonly mask: (value: Json) => void
}

/** The second argument of every handler in a plugin. */
export interface Context extends StepContext {
  /** The values of this key's companions, as written. */
  readonly companions: JsonObject
  /** Fills the placeholders in every string and key of a value. */
  readonly expand: (value: Json) => Json
  /** Fills the placeholders in a string, and always returns a string. */
  readonly expandText: (text: string) => string
  /** Returns the value of an expression. */
  readonly evaluate: (expression: string) => Json
  /** Asserts that an expression is true. */
  readonly check: (expression: string) => void
  /** Runs the assertion at a path in the argument, and returns the checks that failed. Any other error is thrown. */
  readonly attempt: (path: Path) => Promise<Error[]>
  /** Reads `"@file"` or `"@url"`. The reference may have placeholders. */
  readonly read: (reference: string) => Promise<Resource>
  /** Writes `"@file"` beside the script, or prints the content for `"@-"`. */
  readonly write: (reference: string, content: string | Uint8Array) => void
}

export interface ScriptVariables {
  /** The value of a name, or of a path such as `order.lines[0].id`. */
  readonly get: (reference: string) => Json | undefined
  /** Like `get`, but throws if there is no value, and suggests a similar name. */
  readonly require: (reference: string) => Json
  /** Whether a script, a setup or the `vars` option bound the name, rather than Callsheet providing it. */
  readonly isBound: (name: string) => boolean
  readonly set: (name: string, value: Json) => void
  readonly delete: (name: string) => void
}

/** A file or a download. Placeholders are filled only in a local file that no binder wrote. */
export interface Resource {
  /** An absolute path, or a URL. */
  readonly location: string
  /** Whether it came from a server: downloaded, or written by a binder. */
  readonly isData: boolean
  readonly bytes: Uint8Array
  readonly text: () => string
  readonly json: () => Json
  /** The text as written, to be run as code. Throws if it came from a response or an origin not in `allowRemote`. */
  readonly code: () => string
}

export interface SideRequest {
  /** @default 'GET' */
  readonly method?: string
  /** A relative one is appended to the base URL. */
  readonly url: string
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | Uint8Array
  /** They are masked, and are not sent after a redirect to another origin. */
  readonly credentials?: Credentials
  /** @default the `timeout` option */
  readonly timeout?: number
}

/**
 * Returns the plugin unchanged, and provides the types for writing it.
 * @example
 * export default definePlugin({
 *   assertions: { isOk: (_, { response, expect }) => expect(response.status).toBe(200) },
 * })
 */
export function definePlugin(plugin: Plugin): Plugin {
  return plugin
}
