import { formatPath, isRecord } from '../core/json/value.ts'
import { isUrl } from '../core/paths.ts'
import type { Plugin } from '../core/plugin.ts'
import { propertyOf } from '../core/reflect.ts'
import {
  anyJson,
  arrayOf,
  boolean,
  integer,
  literal,
  named,
  nonEmptyString,
  objectOf,
  oneOf,
  recordOf,
  scalar,
  type Shape,
  string,
  validate,
} from '../core/shape.ts'
import { FORMAT_OPTIONS } from '../formats/options.ts'
import { milliseconds } from '../script/keys.ts'
import type { LoaderOptions, Options } from './options.ts'

const url = scalar('a URL that starts with http:// or https://', {}, (value): value is string => {
  return typeof value === 'string' && isUrl(value) && URL.canParse(value)
})
const path = scalar(
  'a path',
  {},
  (value): value is string => typeof value === 'string' && value.startsWith('/'),
)
const texts = named('text or a list of it', oneOf(nonEmptyString, arrayOf(nonEmptyString)))
const rate = scalar(
  'a positive number',
  {},
  (value): value is number => typeof value === 'number' && value > 0,
)
const modulePath = named("a module's path", nonEmptyString)
const value = scalar('the value itself', {}, (given): given is object => Object(given) === given)

const COMMON = {
  include: texts,
  exclude: texts,
  baseUrl: named(`${url.expected}, or a path when there is an app`, oneOf(url, path)),
  server: objectOf({ command: nonEmptyString, url, timeout: milliseconds }, ['command', 'url'], 'option'),
  vars: recordOf(anyJson),
  headers: recordOf(named('text or a list of it', oneOf(string, arrayOf(string)))),
  envFile: texts,
  hooks: literal('scenario', 'step'),
  timeout: milliseconds,
  maxBodySize: integer('a positive number of bytes', 1),
  throttle: rate,
  tls: objectOf({ ca: texts, cert: nonEmptyString, key: nonEmptyString, insecure: boolean }, [], 'option'),
  proxy: oneOf(url, literal(false)),
  rewriteLocation: boolean,
  secrets: arrayOf(nonEmptyString),
  allowRemote: arrayOf(url),
  tags: texts,
  openapi: nonEmptyString,
  debug: boolean,
  strict: boolean,
  record: nonEmptyString,
  formats: FORMAT_OPTIONS,
}

const CONFIG = objectOf(
  {
    ...COMMON,
    dir: nonEmptyString,
    app: named(
      "a module's path (the tests run in another process, so a value cannot reach them)",
      nonEmptyString,
    ),
    plugins: arrayOf(modulePath),
    workers: integer('a positive number', 1),
    isolate: boolean,
  } satisfies Record<keyof Options, Shape<unknown>>,
  [],
  'option',
)

const LOADER = objectOf(
  { ...COMMON, app: oneOf(modulePath, value), plugins: arrayOf(oneOf(modulePath, value)) } satisfies Record<
    keyof LoaderOptions,
    Shape<unknown>
  >,
  [],
  'option',
)

export function assertOptions(options: unknown): asserts options is Options {
  check(CONFIG, options)
}

function assertLoaderOptions(options: unknown): asserts options is LoaderOptions {
  check(LOADER, options)
}

function check(shape: Shape<unknown>, options: unknown): void {
  const problem = validate(shape, options)
  if (problem) {
    const name = problem.code === 'UNKNOWN_KEY' ? problem.path.slice(0, -1) : problem.path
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

const callable = scalar('a function', {}, (value): value is () => unknown => typeof value === 'function')
const definition = oneOf(
  callable,
  named(
    '{ run }',
    objectOf({ run: callable, validate: callable, nested: callable, companions: arrayOf(string) }, ['run']),
  ),
)
const definitions = recordOf(definition)
const PLUGIN = named(
  'a default export of definePlugin({ … })',
  objectOf({
    assertions: definitions,
    binders: definitions,
    bodies: definitions,
    auth: definitions,
    functions: recordOf(callable),
    keepSpelling: boolean,
  }),
)

/** The plug-in in a module, whichever way the module was compiled. */
export function pluginOf(module: unknown, name: string): Plugin {
  const exported = propertyOf(module, 'default') ?? module
  const plugin = propertyOf(exported, 'default') ?? exported
  assertPlugin(plugin, name)
  const bare = Object.keys(plugin.bodies ?? {}).find((key) => !key.startsWith('$'))
  if (bare !== undefined) {
    throw new TypeError(
      `callsheet: In the plug-in ${name}, name the body "$${bare}": without the $, a JSON body could be taken for it.`,
    )
  }
  return plugin
}

function assertPlugin(plugin: unknown, name: string): asserts plugin is Plugin {
  const problem = validate(PLUGIN, plugin)
  if (!problem) return
  const place = problem.path.length > 0 ? ` at ${formatPath(problem.path, '')}` : ''
  throw new TypeError(`callsheet: The plug-in ${name} is invalid${place}. ${problem.message}`)
}

export function checkedOptions(options: unknown): LoaderOptions {
  assertLoaderOptions(options)
  const plugins = options.plugins?.map((plugin, index) =>
    typeof plugin === 'string' ? plugin : pluginOf(plugin, `plugins[${index}]`),
  )
  return { ...options, plugins }
}
