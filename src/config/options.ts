import { resolve } from 'node:path'
import type { Json } from '../core/json/value.ts'
import type { Plugin } from '../core/plugin.ts'
import type { FormatOptions } from '../formats/options.ts'

/** The options of `callsheet` and `withCallsheet`. Paths are relative to the project root. */
export interface Options {
  /** The folder to search for scripts. @default the project root */
  dir?: string
  /** Globs that select the scripts, relative to `dir`. @default '**\/*.test.json' */
  include?: string | string[]
  /** Globs or folders to skip, besides `node_modules`, `.git` and `{tsconfig,jsconfig,appsettings}*`. @default [] */
  exclude?: string | string[]
  /** The URL that relative URLs are appended to. With `app`, only its path is used. @default that of `app` or `server` */
  baseUrl?: string
  /**
   * A module whose default or `app` export is served on a free loopback port in the test process, and closed afterwards.
   * @default none
   * @example 'src/app.ts'
   */
  app?: string
  /**
   * A command that starts the API before the scripts run. The API is stopped afterwards.
   * @default none
   * @example { command: 'npm start', url: 'http://localhost:3000/health' }
   */
  server?: ServerOptions
  /** The variables that every script starts with. @default {} */
  vars?: Record<string, Json>
  /** Headers to send with every request. A script can override them. @default {} */
  headers?: Record<string, string | string[]>
  /**
   * The `.env` files to read. Later files override earlier ones, and the real environment overrides them all.
   * @default ['.env', '.env.local', '.env.test', '.env.test.local'], then the files for Vitest's `--mode`
   */
  envFile?: string | string[]
  /** Paths of modules whose default export is a plugin. @default [] */
  plugins?: string[]
  /**
   * Whether your `beforeEach` and `afterEach` hooks, and the runner's mock resets, wrap each scenario or each step.
   * A scenario is the whole script or, if all of its requests are inside groups or rows, each outermost group or row.
   * @default 'scenario'
   */
  hooks?: 'scenario' | 'step'
  /** The time limit for a request and its response, in milliseconds. @default 30_000, or no limit under a debugger */
  timeout?: number
  /** The maximum size of a response body after decompression, in bytes. @default 256 MiB */
  maxBodySize?: number
  /** The maximum number of requests per second, across all scripts. @default no limit */
  throttle?: number
  /** Certificates for HTTPS. @default Node's root certificates, and no client certificate */
  tls?: TlsOptions
  /** A proxy URL for all requests, or `false` for none. @default HTTP_PROXY, HTTPS_PROXY and NO_PROXY, except for loopback */
  proxy?: string | false
  /** Uses HTTP/2: negotiated over TLS, and by prior knowledge without it. @default false */
  http2?: boolean
  /** A Unix socket through which to call the base URL, which is then `http://localhost` by default. @default none */
  socketPath?: string
  /** Replaces the origin in `Location` headers with the origin of the base URL. @default false */
  rewriteLocation?: boolean
  /** The names of additional variables, or environment variables, whose values are masked in output. @default [] */
  secrets?: string[]
  /** The origins that remote scripts and code may be loaded from. @default [] */
  allowRemote?: string[]
  /** Runs only the tests with one of these tags. `!` excludes a tag, as in `['smoke', '!slow']`. @default all tests */
  tags?: string | string[]
  /** An OpenAPI document that every response is checked against: its path or URL, or an object. @default none */
  openapi?: string | OpenApiOptions
  /** Prints every request and response. @default false */
  debug?: boolean
  /** Makes every warning a failure. @default false */
  strict?: boolean
  /** A folder in which to save each script's requests and responses as a HAR file. @default none */
  record?: string
  /** Settings for the test files of other tools, such as `{ okapi: { servers: 'servers.json' } }`. @default {} */
  formats?: FormatOptions
  /** How many scripts run at the same time. Jest has its own `maxWorkers` instead. @default Vitest's `maxWorkers` */
  workers?: number
  /** Vitest only: whether each script gets fresh modules. @default true with `app`, otherwise false */
  isolate?: boolean
}

export interface ServerOptions {
  /** The command that starts the server. It runs in a shell, in the project root. */
  command: string
  /** The server is ready once this URL responds with a status below 500. Its origin is the default base URL. */
  url: string
  /** How long to wait for `url` to respond, in milliseconds. @default 60_000, or no limit under a debugger */
  timeout?: number
}

/** A certificate or key is either the path of a PEM file or the PEM content itself. */
export interface TlsOptions {
  /** Certificate authorities to trust in addition to Node's root certificates. @default [] */
  ca?: string | string[]
  /** The client certificate. It requires `key`. @default none */
  cert?: string
  /** The private key of the client certificate. @default none */
  key?: string
  /** Accepts any server certificate. @default false */
  insecure?: boolean
}

/** The options of `describeScripts` and `runScripts`, which run in the tests' process and so accept values too. */
export interface LoaderOptions extends Omit<Options, 'dir' | 'app' | 'plugins' | 'workers' | 'isolate'> {
  /** An app, a function that creates one, or the path of a module that exports either. @default none */
  app?: string | object
  /** Plugins, or the paths of modules whose default export is a plugin. @default [] */
  plugins?: (string | Plugin)[]
}

/** The options of `runScripts`. */
export interface RunScriptsOptions extends LoaderOptions {
  /** How many scripts run at the same time, all in this process. The results stay in the order of the files. @default 1 */
  workers?: number
  /** The project root, which the folder, the paths in the options and the `.env` files are relative to. @default the working directory */
  root?: string
}

/** Returns the paths of the user's modules that every script imports: the app and the plugins. */
export function userModules({ app, plugins = [] }: Options, root: string): string[] {
  return [...new Set([app ?? [], plugins].flat().map((path) => resolve(root, path)))]
}

/** Imports one of the user's modules with the runner's transforms and aliases. `isFresh` bypasses the module cache. */
export type ImportModule = (path: string, options?: { readonly isFresh: boolean }) => Promise<unknown>

export type OpenApiOptions = {
  /** With `'warn'`, an undocumented operation, status or body is a warning. A documented one must still fit. @default 'fail' */
  undocumented?: 'fail' | 'warn'
} & (
  | {
      /** The path of the document. */
      file: string
      url?: undefined
    }
  | {
      /** The URL of the document. A relative one, such as `/docs-json`, is asked of the API under test. */
      url: string
      file?: undefined
    }
)
