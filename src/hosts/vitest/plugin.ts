import { resolve } from 'node:path'
import type { Plugin, TestProjectInlineConfiguration, ViteUserConfig } from 'vitest/config'
import type { TestProject, Vite, Vitest, VitestPluginContext } from 'vitest/node'
import { assertOptions } from '../../config/check-options.ts'
import type { Options } from '../../config/options.ts'
import { UniqueNames } from '../../core/collections.ts'
import { hasMethod, propertyAt } from '../../core/reflect.ts'
import { printNotice } from '../notices.ts'
import * as internal from './internals.ts'
import { isScriptConfig } from './project-settings.ts'
import { identityOf, scriptApiOf, scriptPlugin } from './script-project.ts'

const NAME = 'callsheet'

/** Each project that extends a config has its own copy of the plugin. They run in turn; the first adds the scripts. */
const queues = new WeakMap<Vitest, Promise<void>>()
let hasStarted = false

/**
 * The Vitest plugin. It makes every `*.test.json` script a test file, next to your existing tests.
 * @example
 * export default defineConfig({ plugins: [callsheet({ baseUrl: 'http://localhost:3000' })] })
 */
export function callsheet(options: Options = {}): Plugin {
  assertOptions(options)
  /** The root's `--project` filter, while it is hidden from Vitest. */
  let removedFilter: string[] = []
  let afterResolving: ((resolved: Vite.ResolvedConfig) => void) | undefined
  let expectsStart = false

  const plugin: Plugin = {
    name: NAME,
    api: { options },

    async config(config) {
      if (!internal.pluginsOf(config).some(internal.isVitestPlugin) || isScriptConfig(config)) return
      // A config with `projects` is not a project itself, so Vitest would never call `configureVitest` for it.
      if (config.test?.projects) appendScriptProject(config, options)
      // A project that extends the root also inherits its `projects`, which Vitest ignores there.
      if (!internal.isRootConfig(config))
        afterResolving = await internal.keepForScripts(config, projectSuffix(config, plugin))
      else if (!config.test?.projects) removedFilter = internal.removeFilter(config.test ?? {})
    },

    configResolved: (resolved) => afterResolving?.(resolved),

    configureServer: {
      order: 'pre',
      handler({ config }) {
        if (!config.plugins.some(internal.isVitestPlugin) || config.test?.projects || isScriptConfig(config))
          return
        if (internal.isRootConfig(config))
          removedFilter = [...removedFilter, ...internal.removeLegacyFilter(config)]
        expectsStart = true
      },
    },

    configureVitest(context) {
      const { vitest, project } = context
      hasStarted = true
      keepScriptsOutOfCache(context)
      const filter = removedFilter.splice(0)
      const turn = (queues.get(vitest) ?? Promise.resolve()).then(() => {
        if (filter.length > 0) internal.restoreFilter(vitest, filter)
        return addScripts(context, options, projectSuffix(project.vite.config, plugin))
      })
      queues.set(vitest, turn)
      return turn
    },

    closeBundle() {
      if (!expectsStart || hasStarted || process.exitCode) return
      process.exitCode = 1
      printNotice(
        'callsheet: Vitest never started the plugin, so no script ran. If you have a vitest.workspace file, move its list to test.projects.',
      )
    },
  }
  return plugin
}

/** Numbers the plugin's copies by position, so that a filter does not change the name of a project of scripts. */
function projectSuffix(config: { readonly plugins?: readonly unknown[] }, plugin: Plugin): string {
  const copies = internal.pluginsOf(config).filter(({ name }) => name === NAME)
  const index = copies.findIndex(({ api }) => api === plugin.api)
  return index > 0 ? `${NAME}-${index + 1}` : NAME
}

function appendScriptProject(config: ViteUserConfig, options: Options): void {
  const { projects = [], root = config.root ?? '.', setupFiles } = config.test ?? {}
  const taken = projects.map((each) => String(propertyAt(each, 'test', 'name')))
  const siblings = setupFiles === undefined ? projects : undefined
  const added: TestProjectInlineConfiguration = {
    extends: true,
    root: resolve(root),
    plugins: [scriptPlugin(options, resolve(root), { siblings })],
    test: { name: new UniqueNames(taken).take(NAME) },
  }
  config.test = { ...config.test, projects: [...projects, added] }
}

async function addScripts(
  { vitest, project, injectTestProjects }: VitestPluginContext,
  options: Options,
  suffix: string,
): Promise<void> {
  if (!needsScripts(project, options)) return
  const isRoot = project.vite === vitest.vite
  const name = new UniqueNames(vitest.projects.map((each) => each.name)).take(
    isRoot ? suffix : [project.name, suffix].filter(Boolean).join(':'),
  )
  // Inline settings, and those passed to Vitest's API, are not in a file that the scripts' project could extend.
  const { configFile, inlineConfig } = project.vite.config
  const { configFile: _, server: __, ...inline } = inlineConfig
  const root = resolve(project.config.root)
  const inherited = internal
    .pluginsOf(inline)
    .filter((each) => !internal.isVitestPlugin(each) && each.name !== NAME)
  const added = await injectTestProjects({
    ...inline,
    ...(configFile ? { extends: configFile } : internal.EXTENDS_NOTHING),
    root,
    plugins: [...inherited, scriptPlugin(options, root, { parent: project })],
    test: { ...inline.test, root, name },
  })
  // Vitest does not call `configureVitest` for a project that a plugin added.
  for (const each of added) await scriptApiOf(each)?.attach(each)

  // A command with `--project shop` may predate the plugin, and would silently pass without running any script.
  const isLeftOut = added.length === 0 && vitest.projects.includes(project)
  if (isLeftOut && !vitest.config.project.some((pattern) => pattern.startsWith('!')))
    printNotice(`callsheet: The project filter excludes the scripts. Add --project ${name} to run them.`)
}

function needsScripts(project: TestProject, options: Options): boolean {
  const { vitest } = project
  if (scriptApiOf(project)) return false
  // `--project '!shop'` should exclude the shop's scripts too.
  if (internal.isKeptForScripts(project) && vitest.config.project.every((name) => name.startsWith('!')))
    return false

  const { configFile } = project.vite.config
  const extendsRoot =
    project.vite === vitest.vite || (configFile !== undefined && configFile === vitest.vite.config.configFile)
  const isSamePlugin = (each: Vite.Plugin): boolean =>
    each.name === NAME && identityOf(each.api.options, '') === identityOf(options, '')
  // The root config has already added these scripts to its `projects`, even if a filter has excluded them.
  if (extendsRoot && vitest.config.projects && vitest.vite.config.plugins.some(isSamePlugin)) return false

  const roots = [project.config.root, ...(extendsRoot ? [vitest.config.root] : [])]
  const identities = roots.map((root) => identityOf(options, root))
  return !vitest.projects.some((each) => identities.includes(scriptApiOf(each)?.identity ?? ''))
}

/** Only Vitest 4 needs this. From version 5 on, the scripts' project turns the cache off with `fsModuleCache`. */
function keepScriptsOutOfCache(context: VitestPluginContext): void {
  if (hasMethod(context, 'defineCacheKeyGenerator')) return
  context.experimental_defineCacheKeyGenerator?.(({ id }) =>
    context.vitest.projects.some((project) => scriptApiOf(project)?.isScript(id)) ? false : undefined,
  )
}
