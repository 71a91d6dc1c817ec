import { resolve } from 'node:path'
import type * as Tls from 'node:tls'
import type { Settings } from '../core/engine/session.ts'
import { isFile, readBytes } from '../core/files.ts'
import { toArray } from '../core/json/value.ts'
import { lazy } from '../core/lazy.ts'
import { displayPath, isUrl } from '../core/paths.ts'
import { decodeText } from '../core/syntax/encoding.ts'
import type { FormatOptions } from '../formats/options.ts'
import { Environment, hasDebugger, type ProjectInfo } from './environment.ts'
import type { LoaderOptions, OpenApiOptions, TlsOptions } from './options.ts'

const loadTls = lazy<typeof Tls>('node:tls')

export interface HostSettings extends Settings {
  /** `CALLSHEET_BASE_URL` points at an API that is already running, so `app` and `server` are not started. */
  readonly isRedirected: boolean
  /** The notice to print if `CALLSHEET_BASE_URL` has replaced one of the options. */
  readonly redirectNotice: string | undefined
  /** Under a debugger there are no default timeouts, since the user may be paused at a breakpoint. */
  readonly isDebugged: boolean
  readonly formats: FormatOptions
  readonly openapi: ContractSource | undefined
}

interface ContractSource {
  /** An absolute path or a URL. If `isLive`, a URL relative to the API under test. */
  readonly location: string
  readonly isLive: boolean
  readonly warnsOfUndocumented: boolean
}

/** Applies defaults, `.env` files and `CALLSHEET_*` overrides. It reads files, so watch mode calls it again. */
export function resolveSettings(options: LoaderOptions, project: ProjectInfo): HostSettings {
  const { root } = project
  const variables = new Environment(options, project)
  const environment = variables.get
  const isDebugged = project.hasDebugger || hasDebugger()

  const override = environment('CALLSHEET_BASE_URL')?.trim() || undefined
  if (override !== undefined && !(isUrl(override) && URL.canParse(override))) {
    throw new Error('callsheet: CALLSHEET_BASE_URL must be a URL that starts with http:// or https://.')
  }
  const debug = environment('CALLSHEET_DEBUG')
  const record = environment('CALLSHEET_RECORD') || options.record
  const baseUrl = override ?? configuredBaseUrl(options)
  // The app has a port of its own, and the override names another server.
  const { socketPath } = override === undefined && options.app === undefined ? options : {}
  return {
    root,
    environment,
    baseUrl,
    http2: options.http2,
    socket:
      socketPath && baseUrl
        ? { origin: new URL(baseUrl).origin, path: resolve(root, socketPath) }
        : undefined,
    formats: options.formats ?? {},
    isRedirected: override !== undefined,
    redirectNotice:
      override && describeRedirect(override, variables.fileOf('CALLSHEET_BASE_URL'), options, root),
    isDebugged,
    vars: { ...options.vars, ...variables.overriddenVars() },
    headers: options.headers ?? {},
    strict: options.strict ?? false,
    timeout: options.timeout ?? (isDebugged ? Infinity : 30_000),
    maxBodySize: options.maxBodySize ?? 256 * 2 ** 20,
    throttle: options.throttle,
    tls: readTls(options.tls ?? {}, root),
    proxy: options.proxy,
    rewriteLocation: options.rewriteLocation ?? false,
    secrets: options.secrets ?? [],
    allowRemote: (options.allowRemote ?? []).map((url) => new URL(url).origin),
    debug: debug ? !/^(?:0|false|no|off)$/i.test(debug.trim()) : (options.debug ?? false),
    tags:
      toArray(environment('CALLSHEET_TAGS') || (options.tags ?? []))
        .join()
        .match(/[^\s,]+/g) ?? [],
    openapi: contractSource(options, root),
    record: record === undefined ? undefined : resolve(root, record),
    curlFlags: curlFlags(options),
  }
}

export function contractSource({ openapi }: LoaderOptions, root: string): ContractSource | undefined {
  if (!openapi) return undefined
  const { file, url, undocumented }: Partial<OpenApiOptions> =
    typeof openapi === 'string' ? { file: openapi } : openapi
  const written = url ?? file ?? ''
  const isLive = url !== undefined && !isUrl(url)
  const location = isLive || isUrl(written) ? written : resolve(root, written)
  return { location, isLive, warnsOfUndocumented: undocumented === 'warn' }
}

function configuredBaseUrl({ baseUrl, server, socketPath }: LoaderOptions): string | undefined {
  const origin = server?.url ?? (socketPath && 'http://localhost')
  return origin ? new URL(baseUrl ?? '/', origin).href.replace(/\/$/, '') : baseUrl
}

function describeRedirect(
  url: string,
  file: string | undefined,
  options: LoaderOptions,
  root: string,
): string | undefined {
  const replaced = (['app', 'server', 'baseUrl'] as const).find((name) => (options[name] ?? url) !== url)
  if (!replaced) return undefined
  // Leave out the credentials and the query, which may be secret.
  const { origin, pathname } = new URL(url)
  const source = file === undefined ? 'the environment' : displayPath(file, root)
  return `callsheet: Calls go to ${origin}${pathname.replace(/\/$/, '')}, because CALLSHEET_BASE_URL is set in ${source}. The ${replaced} option is not used.`
}

function isPem(value: string): boolean {
  return value.includes('-----BEGIN ')
}

function readTls({ ca, cert, key, insecure }: TlsOptions, root: string): Settings['tls'] {
  const read = (name: string, value: string): string => {
    const path = resolve(root, value)
    const pem = isPem(value) ? value : isFile(path) ? decodeText(readBytes(path)) : undefined
    if (pem !== undefined && isPem(pem)) return pem
    throw new Error(
      `callsheet: The tls.${name} option names ${path}, which is not a ${pem === undefined ? '' : 'PEM '}file.`,
    )
  }
  if ((cert === undefined) !== (key === undefined))
    throw new Error('callsheet: The tls.cert and tls.key options must be set together.')
  return {
    // Setting `ca` replaces Node's root certificates, which a public token server still needs.
    ...(ca && { ca: [...loadTls().rootCertificates, ...toArray(ca).map((each) => read('ca', each))] }),
    ...(cert && key && { cert: read('cert', cert), key: read('key', key) }),
    ...(insecure && { rejectUnauthorized: false }),
  }
}

function curlFlags({ tls = {}, proxy }: LoaderOptions): string[] {
  const file = (flag: string, value: string | undefined): string[] =>
    value === undefined ? [] : [flag, isPem(value) ? `${flag.slice(2)}.pem` : value]
  return [
    ...file('--cacert', toArray(tls.ca)[0]),
    ...file('--cert', tls.cert),
    ...file('--key', tls.key),
    ...(tls.insecure ? ['--insecure'] : []),
    ...(proxy ? ['--proxy', proxy] : []),
  ]
}
