import { FORMAT_OPTIONS, type FormatOptions } from '../formats/settings.ts'
import { milliseconds } from '../script/keys.ts'
import type { Plugin } from '../script/plugin.ts'
import { formatPath, isRecord, type Json } from '../source/json.ts'
import { isUrl } from '../source/position.ts'
import {
  anyJson,
  boolean,
  fields,
  filledText,
  integer,
  listOf,
  literal,
  mapOf,
  misfit,
  named,
  oneOf,
  scalar,
  type Shape,
  text,
} from '../source/shape.ts'

/** Paths are relative to the project root. */
export interface Options {
  /** The folder that scripts are looked for in. @default the project root */
  dir?: string
  /** Which files are scripts. @default '**\/*.test.json' */
  include?: string | string[]
  /** Which are not, beside `node_modules` and the `tsconfig*`, `jsconfig*` and `appsettings*` files. */
  exclude?: string | string[]
  /** What relative URLs are appended to. With `app`, only its path counts. */
  baseUrl?: string
  /** A module whose default or `app` export is served on a free loopback port, inside the test process. */
  app?: string
  /** An API to start before the scripts and to stop after them. */
  server?: ServerOptions
  /** The variables that each file starts with. */
  vars?: Record<string, Json>
  /** Headers for every request. */
  headers?: Record<string, string | string[]>
  /** Later files win, and the real environment wins over all. @default ['.env', '.env.local', '.env.test', '.env.test.local'] */
  envFile?: string | string[]
  /** Modules whose default export is a plug-in. */
  plugins?: string[]
  /** Milliseconds for a whole exchange. @default 30_000 */
  timeout?: number
  /** Bytes in a response body, after decompression. @default 256 MiB */
  maxBodySize?: number
  /** Requests a second, over all files. @default no limit */
  throttle?: number
  tls?: TlsOptions
  /** A proxy for every request, or `false` for none. @default HTTP_PROXY, HTTPS_PROXY and NO_PROXY, never for loopback */
  proxy?: string | false
  /** Moves `Location` headers onto the base URL's origin. @default false */
  rewriteLocation?: boolean
  /** More names of variables to mask. */
  secrets?: string[]
  /** The origins that scripts may be loaded from. @default none */
  allowRemote?: string[]
  /** Runs only the tests with one of these tags, and none with a tag that has `!` before it. */
  tags?: string | string[]
  /** The path or URL of an OpenAPI document that every response is checked against. */
  openapi?: string
  /** Prints every exchange. @default false */
  debug?: boolean
  /** A folder to write each file's exchanges to, as HAR. */
  record?: string
  /** The settings that are particular to another tool's files. */
  formats?: FormatOptions
  /** How many script files Vitest runs at once. @default Vitest's own */
  workers?: number
  /** Whether Vitest gives each script file a fresh module graph. @default true with `app`, else false */
  isolate?: boolean
}

export interface ServerOptions {
  /** Run by the shell, in the project root. */
  command: string
  /** The server is ready once this answers. It is also the base URL, up to its path, unless `baseUrl` is set. */
  url: string
  /** Milliseconds to wait for that. @default 60_000 */
  timeout?: number
}

/** Each is the path of a PEM file, or the PEM text. */
export interface TlsOptions {
  /** Authorities to trust, beside the usual ones. */
  ca?: string | string[]
  cert?: string
  key?: string
  /** Accepts any certificate. @default false */
  insecure?: boolean
}

/** Where the options are given in code that the tests share, they can hold values as well as paths. */
export interface LoaderOptions extends Omit<Options, 'dir' | 'app' | 'plugins' | 'workers' | 'isolate'> {
  app?: string | object
  plugins?: (string | Plugin)[]
}

const url = scalar('a URL that starts with http:// or https://', {}, (value): value is string => {
  return typeof value === 'string' && isUrl(value) && URL.canParse(value)
})
const path = scalar(
  'a path',
  {},
  (value): value is string => typeof value === 'string' && value.startsWith('/'),
)
const texts = named('text or a list of it', oneOf(filledText, listOf(filledText)))
const rate = scalar(
  'a positive number',
  {},
  (value): value is number => typeof value === 'number' && value > 0,
)
const modulePath = named("a module's path", filledText)
const value = scalar('the value itself', {}, (given): given is object => Object(given) === given)

const COMMON = {
  include: texts,
  exclude: texts,
  baseUrl: named(`${url.expected}, or a path when there is an app`, oneOf(url, path)),
  server: fields({ command: filledText, url, timeout: milliseconds }, ['command', 'url'], 'option'),
  vars: mapOf(anyJson),
  headers: mapOf(named('text or a list of it', oneOf(text, listOf(text)))),
  envFile: texts,
  timeout: milliseconds,
  maxBodySize: integer('a positive number of bytes', 1),
  throttle: rate,
  tls: fields({ ca: texts, cert: filledText, key: filledText, insecure: boolean }, [], 'option'),
  proxy: oneOf(url, literal(false)),
  rewriteLocation: boolean,
  secrets: listOf(filledText),
  allowRemote: listOf(url),
  tags: texts,
  openapi: filledText,
  debug: boolean,
  record: filledText,
  formats: FORMAT_OPTIONS,
}

const CONFIG = fields(
  {
    ...COMMON,
    dir: filledText,
    app: named(
      "a module's path (the tests run in another process, so a value cannot reach them)",
      filledText,
    ),
    plugins: listOf(modulePath),
    workers: integer('a positive number', 1),
    isolate: boolean,
  } satisfies Record<keyof Options, Shape<unknown>>,
  [],
  'option',
)

const LOADER = fields(
  { ...COMMON, app: oneOf(modulePath, value), plugins: listOf(oneOf(modulePath, value)) } satisfies Record<
    keyof LoaderOptions,
    Shape<unknown>
  >,
  [],
  'option',
)

export function assertOptions(options: unknown): asserts options is Options {
  check(CONFIG, options)
}

export function assertLoaderOptions(options: unknown): asserts options is LoaderOptions {
  check(LOADER, options)
}

function check(shape: Shape<unknown>, options: unknown): void {
  const problem = misfit(shape, options)
  if (problem) {
    const name = problem.message.startsWith('Unknown') ? problem.path.slice(0, -1) : problem.path
    throw new TypeError(
      `callsheet: ${name.length > 0 ? `Invalid option ${formatPath(name, '')}. ` : ''}${problem.message}`,
    )
  }
  const { app, server, baseUrl } = isRecord(options) ? options : {}
  if (app && server)
    throw new TypeError('callsheet: Give app or server, not both: each says where the API runs.')
  if (!app && !server && typeof baseUrl === 'string' && !isUrl(baseUrl)) {
    throw new TypeError(
      `callsheet: Invalid option baseUrl. Without app or server it must be ${url.expected}.`,
    )
  }
}
