import type { Plugin } from '../script/plugin.ts'
import { formatPath } from '../source/json.ts'
import { propertyOf } from '../source/reflect.ts'
import { boolean, fields, listOf, mapOf, misfit, named, oneOf, scalar, text } from '../source/shape.ts'

const callable = scalar('a function', {}, (value): value is () => unknown => typeof value === 'function')
const definition = oneOf(
  callable,
  named(
    '{ run }',
    fields({ run: callable, validate: callable, nested: callable, companions: listOf(text) }, ['run']),
  ),
)
const definitions = mapOf(definition)
const PLUGIN = named(
  'a default export of definePlugin({ … })',
  fields({
    assertions: definitions,
    binders: definitions,
    bodies: definitions,
    auth: definitions,
    functions: mapOf(callable),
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
  const problem = misfit(PLUGIN, plugin)
  if (!problem) return
  const place = problem.path.length > 0 ? ` at ${formatPath(problem.path, '')}` : ''
  throw new TypeError(`callsheet: The plug-in ${name} is invalid${place}. ${problem.message}`)
}
