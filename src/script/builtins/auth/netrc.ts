import { homedir } from 'node:os'
import { join, resolve } from 'node:path'
import { ScriptError } from '../../../core/errors.ts'
import { isFile, readSecretFile } from '../../../core/files.ts'
import { portOf } from '../../../core/http/url.ts'
import { displayPath } from '../../../core/paths.ts'
import type { Context } from '../../../core/plugin.ts'
import { formatList } from '../../../core/wording.ts'

/** Field names are in lower case. The `default` entry has no `machine`. */
type NetrcEntry = ReadonlyMap<string, string>

const FIELDS = new Set([
  'machine',
  'port',
  'protocol',
  'login',
  'user',
  'password',
  'account',
  'clientid',
  'clientsecret',
  'accesstoken',
])

/** Errors report the line number but never the token, which could be part of a password. */
export function parseNetrc(text: string, name: string): NetrcEntry[] {
  const entries: Map<string, string>[] = []
  const blank = (skipped: string): string => skipped.replace(/[^\n]/g, ' ')
  const source = `${text}\n`
    .replace(/\r\n?/g, '\n')
    .replace(/^[ \t]*macdef\s[^]*?(?:\n[ \t]*\n|$(?![^]))/gim, blank)
  const words = /"((?:[^"\\\n]|\\.)*)"(?!\S)|\S+/g
  const fail = (offset: number, problem: string): never => {
    throw new ScriptError(`Cannot read ${name}:${source.slice(0, offset).split('\n').length}: ${problem}.`)
  }

  for (let word = words.exec(source); word; word = words.exec(source)) {
    const key = word[0].toLowerCase()
    if (key.startsWith('#')) {
      words.lastIndex = source.indexOf('\n', word.index)
      continue
    }
    if (key === 'machine' || key === 'default') entries.push(new Map())
    if (key === 'default') continue
    if (!FIELDS.has(key))
      fail(
        word.index,
        'expected machine, port, login or password. Put a value that has spaces in double quotes',
      )
    const value = words.exec(source) ?? fail(word.index, `"${key}" has no value`)
    const entry = entries.at(-1) ?? fail(word.index, `"${key}" comes before any "machine"`)
    entry.set(key === 'user' ? 'login' : key, value[1]?.replace(/\\(.)/g, '$1') ?? value[0])
  }
  return entries
}

/** Looks up one server's credentials in the `.netrc` files. */
export class Netrc {
  readonly #url: URL
  readonly #context: Context
  readonly #login: string | undefined

  /** With a `login`, the entries of other users are ignored. */
  constructor(url: string, context: Context, login?: string) {
    this.#url = new URL(url)
    this.#context = context
    this.#login = login
  }

  find(field: string): string | undefined {
    return this.#entry()?.get(field.toLowerCase())
  }

  require(field: string): string {
    const value = this.find(field)
    if (value !== undefined) return value
    const files = this.#files().map((path) => displayPath(path, this.#context.root))
    const found =
      files.length > 0
        ? `It is not in ${formatList(files, 'or')}`
        : 'There is no .netrc in the project or the home folder'
    throw new ScriptError(
      `No "${field}" for ${this.#url.host}. ${found}. Write it in "auth", or in .netrc: machine ${this.#url.hostname} ${field} …`,
    )
  }

  #files(): string[] {
    const { environment, root } = this.#context
    const named = environment('NETRC')
    if (named && !isFile(resolve(root, named)))
      throw new ScriptError(`NETRC is set to ${named}, which is not a file.`)
    const usual = [root, homedir()].flatMap((folder) => [join(folder, '.netrc'), join(folder, '_netrc')])
    return [...new Set([...(named ? [resolve(root, named)] : []), ...usual])].filter(isFile)
  }

  #entry(): NetrcEntry | undefined {
    const { hostname } = this.#url
    const port = portOf(this.#url)
    const bare = (host: string | undefined): string | undefined =>
      host?.toLowerCase().replace(/^\[(.*)\]$/, '$1')
    let fallback: NetrcEntry | undefined
    for (const path of this.#files()) {
      const entries = parseNetrc(readSecretFile(path), displayPath(path, this.#context.root)).filter(
        (entry) => this.#login === undefined || (entry.get('login') ?? this.#login) === this.#login,
      )
      const forHost = entries.filter((entry) => bare(entry.get('machine')) === bare(hostname))
      const entry =
        entries.find((each) => each.get('machine')?.toLowerCase() === `${hostname}:${port}`) ??
        forHost.find((each) => each.get('port') === port) ??
        forHost.find((each) => !each.has('port'))
      if (entry) return entry
      fallback ??= entries.find((each) => !each.has('machine'))
    }
    return fallback
  }
}
