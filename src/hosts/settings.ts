import { resolve } from 'node:path'
import type * as Tls from 'node:tls'
import type { FormatOptions } from '../formats/settings.ts'
import type { Settings } from '../run/settings.ts'
import { decodeText } from '../source/decode.ts'
import { isFile, readBytes } from '../source/files.ts'
import { toList } from '../source/json.ts'
import { lazy } from '../source/lazy.ts'
import { isUrl } from '../source/position.ts'
import { readEnvFiles } from './environment.ts'
import type { LoaderOptions, TlsOptions } from './options.ts'

const loadTls = lazy<typeof Tls>('node:tls')

const VARIABLE_PREFIX = 'CALLSHEET_VAR_'

export interface HostSettings extends Settings {
  /** `CALLSHEET_BASE_URL` points the run at an API that is up already, so `app` and `server` are not started. */
  readonly isRedirected: boolean
  readonly formats: FormatOptions
}

/** Applies defaults, `.env` files and the `CALLSHEET_*` overrides. Reads files, so watch mode calls it afresh. */
export function resolveSettings(options: LoaderOptions, root: string): HostSettings {
  const fromFiles = readEnvFiles(root, options.envFile)
  const environment = (name: string): string | undefined =>
    Object.hasOwn(process.env, name) ? process.env[name] : fromFiles.get(name)
  const overriddenVars = [...fromFiles.keys(), ...Object.keys(process.env)]
    .filter((name) => name.startsWith(VARIABLE_PREFIX))
    .map((name) => [name.slice(VARIABLE_PREFIX.length), environment(name) ?? ''])

  const override = environment('CALLSHEET_BASE_URL')?.trim() || undefined
  if (override !== undefined && !(isUrl(override) && URL.canParse(override))) {
    throw new Error('callsheet: CALLSHEET_BASE_URL must be a URL that starts with http:// or https://.')
  }
  const debug = environment('CALLSHEET_DEBUG')
  const record = environment('CALLSHEET_RECORD') || options.record
  return {
    root,
    environment,
    baseUrl:
      override ??
      (options.server
        ? new URL(options.baseUrl ?? '/', options.server.url).href.replace(/\/$/, '')
        : options.baseUrl),
    formats: options.formats ?? {},
    isRedirected: override !== undefined,
    vars: { ...options.vars, ...Object.fromEntries(overriddenVars) },
    headers: options.headers ?? {},
    timeout: options.timeout ?? 30_000,
    maxBodySize: options.maxBodySize ?? 256 * 2 ** 20,
    throttle: options.throttle,
    tls: readTls(options.tls ?? {}, root),
    proxy: options.proxy,
    rewriteLocation: options.rewriteLocation ?? false,
    secrets: options.secrets ?? [],
    allowRemote: (options.allowRemote ?? []).map((url) => new URL(url).origin),
    debug: debug ? !/^(?:0|false|no|off)$/i.test(debug.trim()) : (options.debug ?? false),
    tags:
      toList(environment('CALLSHEET_TAGS') || (options.tags ?? []))
        .join()
        .match(/[^\s,]+/g) ?? [],
    openapi: options.openapi && (isUrl(options.openapi) ? options.openapi : resolve(root, options.openapi)),
    record: record === undefined ? undefined : resolve(root, record),
    curlFlags: curlFlags(options),
  }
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
    throw new Error('callsheet: The tls.cert and tls.key options go together.')
  return {
    // Naming an authority would otherwise drop the usual ones, and with them a public token server.
    ...(ca && { ca: [...loadTls().rootCertificates, ...toList(ca).map((each) => read('ca', each))] }),
    ...(cert && key && { cert: read('cert', cert), key: read('key', key) }),
    ...(insecure && { rejectUnauthorized: false }),
  }
}

function curlFlags({ tls = {}, proxy }: LoaderOptions): string[] {
  const file = (flag: string, value: string | undefined): string[] =>
    value === undefined ? [] : [flag, isPem(value) ? `${flag.slice(2)}.pem` : value]
  return [
    ...file('--cacert', toList(tls.ca)[0]),
    ...file('--cert', tls.cert),
    ...file('--key', tls.key),
    ...(tls.insecure ? ['--insecure'] : []),
    ...(proxy ? ['--proxy', proxy] : []),
  ]
}
