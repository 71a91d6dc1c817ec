import { realpathSync } from 'node:fs'
import { homedir, tmpdir, userInfo } from 'node:os'
import { evaluate } from '../expression/evaluate.ts'
import type { Scope } from '../expression/scope.ts'
import { Variables } from '../expression/variables.ts'
import { HttpClient } from '../http/client.ts'
import { CookieJar } from '../http/cookies.ts'
import type { HttpRequest, HttpResponse } from '../http/messages.ts'
import { isSecretName } from '../http/secret-names.ts'
import { Recording } from '../report/har.ts'
import type { Secrets } from '../report/secrets.ts'
import { decodeText } from '../source/decode.ts'
import type { FileFinder } from '../source/file-finder.ts'
import { isFile, readBytes } from '../source/files.ts'
import type { Json } from '../source/json.ts'
import type { Inheritance } from './inheritance.ts'
import type { Registry } from './registry.ts'
import type { Settings } from './settings.ts'

/** What every file of a run starts from. */
export interface Stage {
  readonly settings: Settings
  readonly registry: Registry
  /** How a response breaks the contract, if there is one and it does. */
  readonly findBreach?: (request: HttpRequest, response: HttpResponse, basePath: string) => string | undefined
}

/** All the state of one file's run. Nothing in it is shared with another file. */
export class Session {
  readonly settings: Settings
  readonly registry: Registry
  readonly finder: FileFinder
  readonly client: HttpClient
  readonly secrets: Secrets
  readonly scope: Scope
  readonly recording: Recording | undefined
  readonly jar: CookieJar
  readonly memory = new Map<unknown, unknown>()
  readonly findBreach: Stage['findBreach']
  /** The file in which the running step stands. */
  runningFile = ''
  failureCount = 0
  /** The real paths of the files that binders wrote. */
  readonly #written: Set<string>

  constructor(
    { settings, registry, findBreach }: Stage,
    finder: FileFinder,
    secrets: Secrets,
    inherited: Inheritance,
  ) {
    this.findBreach = findBreach
    this.settings = settings
    this.registry = registry
    this.finder = finder
    this.secrets = secrets
    this.client = new HttpClient(settings)
    this.recording = settings.record === undefined ? undefined : new Recording()
    this.jar = new CookieJar(inherited.cookies, settings.appOrigin)
    this.#written = new Set(inherited.written)
    secrets.add(inherited.secrets)

    const watch = <Value extends Json | undefined>(name: string, value: Value): Value => {
      if (isSecretName(name) || settings.secrets.includes(name)) secrets.add(value)
      return value
    }
    const variables = new Variables(Object.entries({ ...settings.vars, ...inherited.variables }), watch)
    variables.provide('baseUrl', () => settings.baseUrl)
    variables.provide('failedAssertionCount', () => this.failureCount)
    variables.provide('user.name', userName)
    variables.provide('user.home', homedir)
    variables.provide('user.dir', () => settings.root)
    variables.provide('java.io.tmpdir', tmpdir)
    const environment = (name: string): string | undefined => watch(name, settings.environment(name))
    this.scope = { variables, environment, functions: this.#bindFunctions(), evaluate }
  }

  noteWritten(path: string): void {
    this.#written.add(realpathSync.native(path))
  }

  /** Such a file holds a server's text, which is never expanded or run, through whatever link or letter case it is read. */
  hasWritten(path: string): boolean {
    return this.#written.size > 0 && isFile(path) && this.#written.has(realpathSync.native(path))
  }

  bequeath(): Inheritance {
    return {
      variables: Object.fromEntries(this.scope.variables.entries()),
      cookies: this.jar.serialize(),
      secrets: this.secrets.values(),
      written: [...this.#written],
    }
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
