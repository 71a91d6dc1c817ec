import { FORMAT_OPTIONS } from '../formats/settings.ts'
import { milliseconds } from '../script/keys.ts'
import { formatPath, isRecord } from '../source/json.ts'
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
import type { LoaderOptions, Options } from './options.ts'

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
  hooks: literal('scenario', 'step'),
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
