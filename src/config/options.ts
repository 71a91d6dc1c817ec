import { resolve } from 'node:path'
import type { Json } from '../core/json/value.ts'
import type { Plugin } from '../core/plugin.ts'
import type { FormatOptions } from '../formats/options.ts'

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
  /** A module whose default or `app` export is served on a free loopback port, inside the test process, and closed afterwards. */
  app?: string
  /** An API to start before the scripts and to stop after them. */
  server?: ServerOptions
  /** The variables that each file starts with. */
  vars?: Record<string, Json>
  /** Headers for every request. */
  headers?: Record<string, string | string[]>
  /** Later files win, and the real environment wins over all. @default ['.env', '.env.local', '.env.test', '.env.test.local'], then those of Vitest's `--mode` */
  envFile?: string | string[]
  /** Modules whose default export is a plug-in. */
  plugins?: string[]
  /**
   * What the repo's `beforeEach` and `afterEach` hooks, and the runner's mock resets, wrap. A scenario is the file
   * or, if all of its calls are in groups or rows, each outermost group or row. `'step'` wraps every test.
   * @default 'scenario'
   */
  hooks?: 'scenario' | 'step'
  /** Milliseconds for a whole exchange. @default 30_000, and no limit under a debugger */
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
  /** Makes every warning a failure. @default false */
  strict?: boolean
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

/** The paths of the user's code that every script imports. */
export function userModules({ app, plugins = [] }: Options, root: string): string[] {
  return [...new Set([app ?? [], plugins].flat().map((path) => resolve(root, path)))]
}

/** Loads one of the user's modules as the runner would, with its transforms and aliases. `isFresh` asks for a new copy. */
export type ImportModule = (path: string, options?: { readonly isFresh: boolean }) => Promise<unknown>
