import { mkdirSync, realpathSync, writeFileSync } from 'node:fs'
import { homedir, tmpdir, userInfo } from 'node:os'
import { dirname, join } from 'node:path'
import type { Warning } from '../errors.ts'
import { type FileFinder, isFile } from '../files.ts'
import { HttpClient, type HttpSettings } from '../http/client.ts'
import { CookieJar } from '../http/cookies.ts'
import type { Hop, HttpRequest, HttpResponse, Message } from '../http/messages.ts'
import { stringifyJson } from '../json/convert.ts'
import type { Json, JsonObject } from '../json/value.ts'
import { displayPath } from '../paths.ts'
import type { Plugin } from '../plugin.ts'
import { Recording } from '../report/har.ts'
import type { Secrets } from '../secrets/mask.ts'
import { anyJson, arrayOf, objectOf, recordOf, string, type TypeOf } from '../shape.ts'
import { Variables } from './variables.ts'

/** The options, validated, and with their defaults and overrides applied. */
export interface Settings extends HttpSettings {
  readonly baseUrl: string | undefined
  /** Where the `app` option is served. */
  readonly appOrigin?: string | undefined
  readonly vars: JsonObject
  readonly headers: Readonly<Record<string, string | string[]>>
  readonly rewriteLocation: boolean
  /** The names of variables to mask. */
  readonly secrets: readonly string[]
  /** The origins that code may be loaded from. */
  readonly allowRemote: readonly string[]
  /** Such as `smoke` and `!slow`. */
  readonly tags: readonly string[]
  readonly debug: boolean
  /** Warnings are failures. */
  readonly strict: boolean
  /** The absolute path of the folder for recordings. */
  readonly record: string | undefined
  /** The flags that make curl connect as we do. */
  readonly curlFlags: readonly string[]
}

/** A response, or one message of it, as the API's contract sees it. */
export interface Exchange {
  readonly request: HttpRequest
  readonly response: HttpResponse
  readonly message?: Message | undefined
  /** The path of the base URL. */
  readonly basePath: string
  /** Whether a redirect led to this request. */
  readonly isRedirected: boolean
}

export interface ContractResult {
  /** How the exchange breaks the contract, if it does. */
  readonly violation?: string | undefined
  readonly warnings: readonly Omit<Warning, 'at'>[]
}

export type ContractCheck = (exchange: Exchange, settings: Settings) => Promise<ContractResult>

/** What every file of a run starts from. */
export interface RunConfig {
  readonly settings: Settings
  readonly plugins: readonly Plugin[]
  readonly checkContract?: ContractCheck | undefined
  /** What an app in this process threw while it handled a request, if anything. */
  readonly exceptionFor?: (hop: Hop) => unknown
}

/** What a setup file passes to the files below it. It is JSON, so that each file gets its own copy, in any worker. */
export const SETUP_STATE = objectOf(
  { variables: recordOf(anyJson), cookies: string, secrets: arrayOf(string), written: arrayOf(string) },
  ['variables', 'cookies', 'secrets', 'written'],
)
export type SetupState = TypeOf<typeof SETUP_STATE>
export const EMPTY_SETUP_STATE: SetupState = { variables: {}, cookies: '', secrets: [], written: [] }

/** The file that a session runs, as loading left it. */
export interface SessionFile {
  readonly path: string
  readonly finder: FileFinder
  readonly secrets: Secrets
}

/** The variables that every file starts with. */
export const SESSION_VARIABLES = [
  'baseUrl',
  'failedAssertionCount',
  'user.name',
  'user.home',
  'user.dir',
  'java.io.tmpdir',
] as const

/** All the state of one file's run. None of it is shared with another file. */
export class Session {
  readonly config: RunConfig
  readonly settings: Settings
  readonly finder: FileFinder
  readonly secrets: Secrets
  readonly client: HttpClient
  readonly jar: CookieJar
  readonly variables: Variables
  readonly recording: Recording | undefined
  readonly memory = new Map<unknown, unknown>()
  /** The warnings that were printed. One in a template or a data row would otherwise be repeated for each step. */
  readonly printedWarnings = new Set<string>()
  failureCount = 0
  readonly #path: string
  /** The real paths of the files that responses were saved to. */
  readonly #written: Set<string>

  constructor(config: RunConfig, { path, finder, secrets }: SessionFile, setup: SetupState) {
    const { settings } = config
    this.config = config
    this.settings = settings
    this.finder = finder
    this.secrets = secrets
    this.client = new HttpClient(settings)
    this.jar = new CookieJar(setup.cookies, settings.appOrigin)
    this.recording = settings.record === undefined ? undefined : new Recording()
    this.#path = path
    this.#written = new Set(setup.written)
    secrets.add(setup.secrets)

    const initial = Object.entries({ ...settings.vars, ...setup.variables })
    this.variables = new Variables(initial, (name, value) => secrets.addVariable(name, value))
    const providers: Record<(typeof SESSION_VARIABLES)[number], () => Json | undefined> = {
      baseUrl: () => settings.baseUrl,
      failedAssertionCount: () => this.failureCount,
      'user.name': userName,
      'user.home': homedir,
      'user.dir': () => settings.root,
      'java.io.tmpdir': tmpdir,
    }
    for (const name of SESSION_VARIABLES) this.variables.provide(name, providers[name])
  }

  /** An environment variable. From now on it is masked, if its name says that it is a secret. */
  readonly environment = (name: string): string | undefined => {
    const value = this.settings.environment(name)
    this.secrets.addVariable(name, value)
    return value
  }

  /** The path of the base URL, which a script may have changed. */
  basePath(variables = this.variables): string {
    const baseUrl = String(variables.get('baseUrl'))
    return URL.canParse(baseUrl) ? new URL(baseUrl).pathname.replace(/\/+$/, '') : ''
  }

  markWritten(path: string): void {
    this.#written.add(realpathSync.native(path))
  }

  /** Such a file contains a server's data, which is never expanded or run, even when it is read through a link. */
  hasWritten(path: string): boolean {
    return this.#written.size > 0 && isFile(path) && this.#written.has(realpathSync.native(path))
  }

  /** The files that were read or looked for. One that the script writes would make watch mode rerun it for ever. */
  get dependencies(): string[] {
    return [...this.finder.lookedAt].filter((path) => !this.hasWritten(path))
  }

  exportState(): SetupState {
    return {
      variables: Object.fromEntries(this.variables.entries()),
      cookies: this.jar.serialize(),
      secrets: this.secrets.values(),
      written: [...this.#written],
    }
  }

  /** Writes the HAR file under the `record` folder, at the script's own relative path. */
  saveRecording(): void {
    const { record, root } = this.settings
    if (!this.recording || record === undefined) return
    const script = displayPath(this.#path, root)
    const target = join(record, `${script.replaceAll(':', '').replace(/\.json$/, '')}.har`)
    mkdirSync(dirname(target), { recursive: true })
    writeFileSync(
      target,
      `${stringifyJson(this.recording.toHar(script, this.basePath(), this.secrets), '  ')}\n`,
    )
  }
}

/** A container's user often has no entry in the password file. */
function userName(): string | undefined {
  try {
    return userInfo().username
  } catch {
    return process.env.USER ?? process.env.USERNAME
  }
}
