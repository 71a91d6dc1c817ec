import type { HttpSettings } from '../http/client.ts'
import type { JsonObject } from '../source/json.ts'

/** The options as a run needs them: checked, with defaults, overrides and files applied. */
export interface Settings extends HttpSettings {
  readonly baseUrl: string | undefined
  /** Where the `app` option is served. */
  readonly appOrigin?: string | undefined
  readonly vars: JsonObject
  readonly headers: Readonly<Record<string, string | string[]>>
  readonly rewriteLocation: boolean
  /** Names of variables. */
  readonly secrets: readonly string[]
  /** Origins. */
  readonly allowRemote: readonly string[]
  /** Such as `smoke` and `!slow`. */
  readonly tags: readonly string[]
  /** An absolute path, or a URL. */
  readonly openapi: string | undefined
  readonly debug: boolean
  /** An absolute folder. */
  readonly record: string | undefined
  /** What makes curl connect as we do. */
  readonly curlFlags: readonly string[]
}
