import { formatPath, isRecord } from '../core/json/value.ts'
import { isUrl } from '../core/paths.ts'
import type { Plugin } from '../core/plugin.ts'
import { isObjectLike, propertyOf } from '../core/reflect.ts'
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
import type { LoaderOptions, Options, RunScriptsOptions } from './options.ts'

const url = scalar('a URL that starts with http:// or https://', {}, (value): value is string => {
  return typeof value === 'string' && isUrl(value) && URL.canParse(value)
})
const path = scalar('a path', {}, (value): value is string => typeof value === 'string' && value[0] === '/')
const strings = named('a string or an array of strings', oneOf(nonEmptyString, arrayOf(nonEmptyString)))
const rate = scalar(
  'a positive number',
  {},
  (value): value is number => typeof value === 'number' && value > 0,
)
const modulePath = named('the path of a module', nonEmptyString)
const pathOrValue = oneOf(modulePath, scalar('an object or a function', {}, isObjectLike))

const workers = integer('a whole number of 1 or more', 1)

const COMMON = {
  include: strings,
  exclude: strings,
  baseUrl: named(`${url.expected}, or a path when there is an app`, oneOf(url, path)),
  server: objectOf({ command: nonEmptyString, url, timeout: milliseconds }, ['command', 'url'], 'option'),
  vars: recordOf(anyJson),
  headers: recordOf(named(strings.expected, oneOf(string, arrayOf(string)))),
  envFile: strings,
  hooks: literal('scenario', 'step'),
  timeout: milliseconds,
  maxBodySize: integer('a positive number of bytes', 1),
  throttle: rate,
  tls: objectOf({ ca: strings, cert: nonEmptyString, key: nonEmptyString, insecure: boolean }, [], 'option'),
  proxy: oneOf(url, literal(false)),
  http2: boolean,
  socketPath: nonEmptyString,
  rewriteLocation: boolean,
  secrets: arrayOf(nonEmptyString),
  allowRemote: arrayOf(url),
  tags: strings,
  openapi: oneOf(
    named('a path or a URL', nonEmptyString),
    objectOf(
      { file: nonEmptyString, url: nonEmptyString, undocumented: literal('fail', 'warn') },
      [],
      'option',
    ),
  ),
  debug: boolean,
  strict: boolean,
  record: nonEmptyString,
  formats: FORMAT_OPTIONS,
}

const CONFIG = objectOf(
  {
    ...COMMON,
    dir: nonEmptyString,
    app: named('the path of a module (the tests run in another process)', nonEmptyString),
    plugins: arrayOf(modulePath),
    workers,
    isolate: boolean,
  } satisfies Record<keyof Options, Shape<unknown>>,
  [],
  'option',
)

const LOADER_FIELDS = { ...COMMON, app: pathOrValue, plugins: arrayOf(pathOrValue) }
const LOADER = objectOf(LOADER_FIELDS satisfies Record<keyof LoaderOptions, Shape<unknown>>, [], 'option')

const RUN_SCRIPTS = objectOf(
  { ...LOADER_FIELDS, workers, root: nonEmptyString } satisfies Record<
    keyof RunScriptsOptions,
    Shape<unknown>
  >,
  [],
  'option',
)

export function assertOptions(options: unknown): asserts options is Options {
  check(CONFIG, options)
}

export function parseLoaderOptions(options: LoaderOptions): LoaderOptions {
  check(LOADER, options)
  return unwrapPlugins(options)
}

export function parseRunScriptsOptions(options: RunScriptsOptions): RunScriptsOptions {
  check(RUN_SCRIPTS, options)
  return unwrapPlugins(options)
}

/** A plugin may have been passed as its module. */
function unwrapPlugins<Given extends LoaderOptions>(options: Given): Given {
  const plugins = options.plugins?.map((plugin, index) =>
    typeof plugin === 'string' ? plugin : pluginOf(plugin, `plugins[${index}]`),
  )
  return { ...options, plugins }
}

function check(shape: Shape<unknown>, options: unknown): void {
  const problem = validate(shape, options)
  if (problem) {
    const name = problem.code === 'UNKNOWN_KEY' ? problem.path.slice(0, -1) : problem.path
    const prefix = name.length > 0 ? `Invalid option ${formatPath(name, '')}. ` : ''
    throw new TypeError(`callsheet: ${prefix}${problem.message}`)
  }
  const { app, server, socketPath, baseUrl, openapi } = isRecord(options) ? options : {}
  if (isRecord(openapi) && !openapi.file === !openapi.url)
    throw new TypeError('callsheet: Invalid option openapi. It must have either file or url.')
  if (app && server)
    throw new TypeError('callsheet: Set the option app or server, not both. Each of them starts the API.')
  if (!app && !server && !socketPath && typeof baseUrl === 'string' && !isUrl(baseUrl)) {
    throw new TypeError(
      `callsheet: Invalid option baseUrl. Without app or server, it must be ${url.expected}.`,
    )
  }
}

const callable = scalar('a function', {}, (value): value is () => unknown => typeof value === 'function')
const fullDefinition = objectOf(
  { run: callable, validate: callable, nested: callable, companions: arrayOf(string) },
  ['run'],
)
const definitions = recordOf(oneOf(callable, named('{ run }', fullDefinition)))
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

/** Returns the plugin that a module exports, whether it was compiled to an ES module or to CommonJS. */
export function pluginOf(module: unknown, name: string): Plugin {
  const exported = propertyOf(module, 'default') ?? module
  const plugin = propertyOf(exported, 'default') ?? exported
  assertPlugin(plugin, name)
  const unprefixed = Object.keys(plugin.bodies ?? {}).find((key) => !key.startsWith('$'))
  if (unprefixed !== undefined) {
    throw new TypeError(
      `callsheet: In the plugin ${name}, name the body "$${unprefixed}". Without the $, a JSON body with that key could be mistaken for it.`,
    )
  }
  return plugin
}

function assertPlugin(plugin: unknown, name: string): asserts plugin is Plugin {
  const problem = validate(PLUGIN, plugin)
  if (!problem) return
  const place = problem.path.length > 0 ? ` at ${formatPath(problem.path, '')}` : ''
  throw new TypeError(`callsheet: The plugin ${name} is invalid${place}. ${problem.message}`)
}
