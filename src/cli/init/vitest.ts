import type { Node, ObjectExpression } from '@babel/types'
import { join } from 'node:path'
import { indentedList } from '../command.ts'
import {
  ConfigModule,
  descendants,
  importLine,
  memberOf,
  MODULE_EXTENSIONS,
  spanOf,
  unwrap,
} from './config-module.ts'
import type { Project } from './project.ts'
import { activeConfig, type Change, optionsCode, type Runner, type Settings, type Setup } from './runner.ts'
import { append, CannotEdit, DEFAULT_STYLE, insert, type Insertion } from './text.ts'

const IMPORT = ['callsheet', 'callsheet/vitest'] as const

/** In Vitest's order. With only a Vite config, that one gets the plugin, since a new config would hide it. */
const CONFIGS = ['vitest.config', 'vite.config'].flatMap((name) =>
  MODULE_EXTENSIONS.map((each) => name + each),
)
const WORKSPACES = ['vitest.workspace', 'vitest.projects'].flatMap((name) =>
  [...MODULE_EXTENSIONS, '.json'].map((each) => name + each),
)

export const VITEST: Runner = {
  name: 'Vitest',
  program: 'vitest',
  plugin: IMPORT[0],
  oldestVersion: '3.2',
  ownConfig: 'vitest.callsheet.config',
  // Vitest 5 needs Node 22.12.
  package: process.versions.node.localeCompare('22.12', 'en', { numeric: true }) < 0 ? 'vitest@4' : 'vitest',
  appExtension: '.mjs',
  defaultConfig: (project) => CONFIGS.find((name) => project.has(name)),
  otherConfigs: [],
  setUp,
  command: (project) => [project.packageManager().exec, 'vitest', 'run'],
  noCoverage: '--coverage.enabled=false',
}

function setUp(project: Project, settings: Settings): Setup {
  const file = activeConfig(project, VITEST)
  const workspace = WORKSPACES.find((name) => project.has(name))
  if (workspace) {
    const problem = new CannotEdit(
      `The plugin cannot start until the list in ${workspace} is moved to test.projects.`,
    )
    return { config: byHand(project, file ?? 'vitest.config.mts', settings, problem) }
  }
  if (file) return { config: edit(project, file, settings) }

  // Vitest looks for a config in the folders above too.
  const above = project.ancestors
    .flatMap((folder) => CONFIGS.map((name) => join(folder, name)))
    .find((path) => project.has(path))
  if (above && !/\bprojects\b/.test(project.read(above))) {
    return {
      config: create(project, `${VITEST.ownConfig}.mts`, settings),
      whyApart: `a vitest.config here would hide ${project.nameOf(above)}`,
    }
  }
  return { config: create(project, 'vitest.config.mts', settings) }
}

function create(project: Project, file: string, settings: Settings): Change {
  const text = `${importLine(...IMPORT, true, DEFAULT_STYLE)}
${importLine('defineConfig', 'vitest/config', true, DEFAULT_STYLE)}

export default defineConfig({
  plugins: [callsheet(${optionsCode(project, settings, '.', DEFAULT_STYLE)})],
})
`
  return { kind: 'create', file, text, summary: 'a config with the plugin' }
}

function edit(project: Project, file: string, settings: Settings): Change {
  try {
    const module = new ConfigModule(project.readForEdit(file))
    const config = configObject(module, module.exported())
    const plugin = `callsheet(${optionsCode(project, settings, rootOf(project, module), module.style)})`
    const text = insert(module.file.text, [
      ...module.addImport(...IMPORT),
      ...addPlugin(module, config, plugin),
    ])
    return { kind: 'edit', file, text, summary: 'added the plugin' }
  } catch (error) {
    if (error instanceof CannotEdit) return byHand(project, file, settings, error)
    throw error
  }
}

function byHand(project: Project, file: string, settings: Settings, problem: CannotEdit): Change {
  const module = project.readModule(file)
  const style = module?.style ?? DEFAULT_STYLE
  const root = module && rootsOf(project, module).at(0)
  const line = module?.importLine(...IMPORT) ?? importLine(...IMPORT, !file.endsWith('.cjs'), style)
  const instructions = [
    indentedList('Add this import:', [line]),
    indentedList('Add this to "plugins", at the top level of the config:', [
      `callsheet(${optionsCode(project, settings, root?.path ?? '.', style)})`,
    ]),
    ...(root && root.path === undefined ? ['Make its paths relative to "root".'] : []),
  ].join('\n')
  return { kind: 'manual', file, problem, instructions }
}

/** Follows the export to the object literal that it is made from. */
function configObject(module: ConfigModule, expression: Node): ObjectExpression {
  const node = unwrap(expression)
  if (node.type === 'ObjectExpression') return node
  if (node.type === 'Identifier') {
    const value = module.valueOf(node.name)
    if (!value)
      throw module.cannotEdit(`The config comes from ${node.name}, which has no value in this file.`, node)
    // Any other use could replace the plugins, or share them with something else.
    if (module.mentions(node.name).length > 2)
      throw module.cannotEdit(`The config comes from ${node.name}, which other code may change.`, node)
    return configObject(module, value)
  }
  if (node.type === 'CallExpression') {
    const callee = module.calleeOf(node) ?? ''
    const [first, second] = node.arguments
    if (first && ['defineConfig', 'defineProject'].includes(callee)) return configObject(module, first)
    // A merge joins the two arrays of plugins.
    if (second && callee === 'mergeConfig') return configObject(module, second)
    throw module.cannotEdit(`The config comes from a call of ${module.textOf(node.callee)}.`, node)
  }
  if (isFunction(node)) {
    if (node.body.type !== 'BlockStatement') return configObject(module, node.body)
    const [only, second] = descendants(node.body, isFunction).filter(
      (each) => each.type === 'ReturnStatement',
    )
    if (second) throw module.cannotEdit('Its function returns in more than one place.', second)
    if (only?.argument) return configObject(module, only.argument)
  }
  throw module.cannotEdit('The config is not written as one object.', node)
}

function isFunction(node: Node): node is Extract<Node, { params: unknown; body: Node }> {
  return /^(?:(?:Arrow)?Function(?:Expression|Declaration)|(?:Object|Class)Method)$/.test(node.type)
}

function addPlugin(module: ConfigModule, config: ObjectExpression, plugin: string): Insertion[] {
  const appendTo = (list: Node, last: Node | null | undefined, item: string): Insertion[] =>
    append(module.file.text, spanOf(list), last ? spanOf(last) : undefined, item)
  const member = memberOf(config, 'plugins')
  const hidden = config.properties
    .slice(member ? config.properties.indexOf(member) : 0)
    .find((each) => each.type === 'SpreadElement' || each.computed)
  if (hidden) throw module.cannotEdit('This part of the config may have plugins of its own.', hidden)
  if (!member) return appendTo(config, config.properties.at(-1), `plugins: [${plugin}]`)
  if (member.type !== 'ObjectProperty') throw module.cannotEdit('Its plugins come from a method.', member)

  const list = unwrap(member.value)
  if (list.type === 'ArrayExpression' && !list.elements.includes(null))
    return appendTo(list, list.elements.at(-1), plugin)
  // Vite flattens the array, awaits promises and drops `undefined`, so this is safe where a spread is not.
  const { start, end } = spanOf(member.value)
  return [
    [start, member.shorthand ? 'plugins: [' : '['],
    [end, `, ${plugin}]`],
  ]
}

function rootOf(project: Project, module: ConfigModule): string {
  const [root] = rootsOf(project, module)
  if (root && root.path === undefined)
    throw root.module.cannotEdit(
      'The options\' paths depend on "root", which is only known when the config runs.',
      root.node,
    )
  return root?.path ?? '.'
}

/** Each `root` setting, strongest first: `test.root` beats `root`, and a config beats one that it imports. */
function rootsOf(
  project: Project,
  own: ConfigModule,
): { module: ConfigModule; node: Node; path: string | undefined }[] {
  const imported = own.importedFiles().filter((path) => /vite(?:st)?[.\w-]*$/.test(path))
  const modules = [own, ...imported.flatMap((path) => project.readModule(path) ?? [])]
  const valueOf = (object: Node | undefined, key: string): Node | undefined => {
    const member = object?.type === 'ObjectExpression' ? memberOf(object, key) : undefined
    return member?.type === 'ObjectProperty' ? unwrap(member.value) : undefined
  }
  return [true, false].flatMap((isInTest) =>
    modules.flatMap((module) =>
      // A `root` inside a property belongs to a project or to a plugin.
      module.outermostObjects().flatMap((object) => {
        const node = valueOf(isInTest ? valueOf(object, 'test') : object, 'root')
        return node ? [{ module, node, path: module.pathOf(node) }] : []
      }),
    ),
  )
}
