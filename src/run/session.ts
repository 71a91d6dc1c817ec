import { homedir, tmpdir, userInfo } from 'node:os'
import { evaluate } from '../expression/evaluate.ts'
import type { Scope } from '../expression/scope.ts'
import { Variables } from '../expression/variables.ts'
import { HttpClient } from '../http/client.ts'
import { CookieJar } from '../http/cookies.ts'
import { isSecretName } from '../http/credentials.ts'
import type { HttpRequest, HttpResponse } from '../http/messages.ts'
import { Recording } from '../report/har.ts'
import type { Secrets } from '../report/secrets.ts'
import { decodeText } from '../source/decode.ts'
import { type FileFinder, readBytes } from '../source/files.ts'
import type { Json } from '../source/json.ts'
import type { Registry } from './registry.ts'
import type { Settings } from './settings.ts'

/** All the state of one file's run. Nothing in it is shared with another file. */
export class Session {
  readonly settings: Settings
  readonly registry: Registry
  readonly finder: FileFinder
  readonly client: HttpClient
  readonly secrets: Secrets
  readonly scope: Scope
  readonly recording: Recording | undefined
  readonly jar = new CookieJar()
  readonly memory = new Map<unknown, unknown>()
  /** The files that binders wrote. They hold a server's text, which is never expanded or run. */
  readonly written = new Set<string>()
  /** The option's, until the app is served. */
  baseUrl: string | undefined
  /** How a response breaks the contract, if there is one and it does. */
  findBreach:
    ((request: HttpRequest, response: HttpResponse, basePath: string) => string | undefined) | undefined
  /** The file in which the running step stands. */
  runningFile = ''
  failureCount = 0

  constructor(settings: Settings, registry: Registry, finder: FileFinder, secrets: Secrets) {
    this.settings = settings
    this.registry = registry
    this.finder = finder
    this.secrets = secrets
    this.client = new HttpClient(settings)
    this.recording = settings.record === undefined ? undefined : new Recording()
    this.baseUrl = settings.baseUrl

    const watch = <Value extends Json | undefined>(name: string, value: Value): Value => {
      if (isSecretName(name) || settings.secrets.includes(name)) secrets.add(value)
      return value
    }
    const variables = new Variables(Object.entries(settings.vars), watch)
    variables.provide('baseUrl', () => this.baseUrl)
    variables.provide('failedAssertionCount', () => this.failureCount)
    variables.provide('user.name', userName)
    variables.provide('user.home', homedir)
    variables.provide('user.dir', () => settings.root)
    variables.provide('java.io.tmpdir', tmpdir)
    const environment = (name: string): string | undefined => watch(name, settings.environment(name))
    this.scope = { variables, environment, functions: this.#bindFunctions(), evaluate }
  }

  #bindFunctions(): Scope['functions'] {
    const readText = (path: string): string =>
      decodeText(readBytes(this.finder.find(path.replace(/^@/, ''), this.runningFile)))
    return new Map(
      [...this.registry.functions].map(([name, call]) => [name, (...values) => call({ readText }, values)]),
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
