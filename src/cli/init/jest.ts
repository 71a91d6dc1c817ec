import fastGlob from 'fast-glob'
import { basename, dirname, extname, join, posix, resolve } from 'node:path'
import { propertyOf } from '../../core/reflect.ts'
import { indentedList } from '../command.ts'
import { ConfigModule, importLine, memberOf, spanOf } from './config-module.ts'
import type { Project } from './project.ts'
import { activeConfig, type Change, optionsCode, type Runner, type Settings, type Setup } from './runner.ts'
import { CannotEdit, DEFAULT_STYLE, insert, stringLiteral } from './text.ts'

const IMPORT = ['withCallsheet', 'callsheet/jest'] as const
const CONFIGS = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts', 'json'].map(
  (extension) => `jest.config.${extension}`,
)
const NEST_CONFIG = 'test/jest-e2e.json'
const ESM_FLAG = '--experimental-vm-modules'

export const JEST: Runner = {
  name: 'Jest',
  program: 'jest',
  plugin: IMPORT[0],
  oldestVersion: '29.7',
  ownConfig: 'jest.callsheet.config',
  package: 'jest',
  appExtension: '.cjs',
  defaultConfig: (project) => configInFolder(project, '.'),
  otherConfigs: ['test/jest-e2e.js', 'test/jest-e2e.cjs'],
  setUp,
  command(project) {
    const needsFlag = project.commandsOf('jest').some(({ command }) => command.includes(ESM_FLAG))
    if (!needsFlag) return [project.packageManager().exec, 'jest']
    return [
      'node',
      ESM_FLAG,
      `${project.nameOf(project.findPackage('jest') ?? 'node_modules/jest')}/bin/jest.js`,
    ]
  },
  noCoverage: '--coverage=false',
}

export function isNestTemplate(project: Project): boolean {
  return project.dependsOn('@nestjs/core') && project.has(NEST_CONFIG)
}

function configInFolder(project: Project, folder: string): string | undefined {
  const manifest = join(folder, 'package.json')
  const hasKey = project.has(manifest) && propertyOf(project.readJson(manifest), 'jest') !== undefined
  const path =
    CONFIGS.map((name) => join(folder, name)).find((each) => project.has(each)) ?? (hasKey && manifest)
  return path ? project.nameOf(path) : undefined
}

function setUp(project: Project, settings: Settings): Setup {
  const extension = project.isEsm ? '.cjs' : '.js'
  if (isNestTemplate(project)) {
    const config = wrapJson(project, NEST_CONFIG, `test/jest-e2e${extension}`, settings)
    return { config, whyApart: `${NEST_CONFIG} cannot hold a plugin` }
  }

  const file = activeConfig(project, JEST)
  if (file?.endsWith('.json')) {
    // Jest refuses a jest.config.js beside either kind of JSON config.
    const config = wrapJson(project, file, posix.join(dirname(file), JEST.ownConfig + extension), settings)
    return { config, whyApart: `${file} cannot hold a plugin` }
  }
  const whyApart = whyNotWrap(project, file)
  if (whyApart) return { config: wrapModule(project, file, settings), whyApart }
  if (file) return { config: edit(project, file, settings) }
  return { config: create(project, `jest.config${extension}`, [], '{}', settings, '.') }
}

/** `withCallsheet` turns a config into `projects`. This finds what would then run differently, or not at all. */
function whyNotWrap(project: Project, file: string | undefined): string | undefined {
  const outer = project.ancestors
    .flatMap((folder) => configInFolder(project, folder) ?? [])
    .find((name) => /\bprojects["']?\s*:/.test(project.read(name)))
  if (outer) return `${outer} has projects, and Jest ignores projects inside projects`

  const commands = project.commandsOf('jest').map(({ command }) => command)
  const flag = /--(?:testMatch|testRegex|rootDir|roots|projects|env|testEnvironment)\b/.exec(
    commands.join(' '),
  )
  if (flag) return `a script in package.json passes ${flag[0]}, which would apply to the scripts too`

  if (!file) return undefined
  const others = [
    ...commands.flatMap((command) => project.configIn(command) ?? []),
    ...fastGlob.sync('**/*jest*.{js,cjs,mjs,ts,cts,mts}', {
      cwd: project.root,
      ignore: ['**/node_modules'],
      deep: 3,
      suppressErrors: true,
    }),
  ]
  const heir = others.find((name) => project.readModule(name)?.importedFiles().includes(project.path(file)))
  return heir && `${heir} builds on ${file}`
}

function edit(project: Project, file: string, settings: Settings): Change {
  try {
    const module = new ConfigModule(project.readForEdit(file))
    const config = module.exported()
    const isDeclaration = config.type === 'FunctionDeclaration'
    if (isDeclaration && config.id && module.mentions(config.id.name).length > 1)
      throw module.cannotEdit(`Other code uses the function ${config.id.name}.`, config)
    const { start, end } = spanOf(config)
    const options = optionsCode(project, settings, rootOf(project, module), module.style)
    const text = insert(module.file.text, [
      ...module.addImport(...IMPORT),
      [start, 'withCallsheet('],
      [end, `, ${options})${isDeclaration ? module.style.semicolon : ''}`],
    ])
    return { kind: 'edit', file, text, summary: 'added the plugin' }
  } catch (problem) {
    if (!(problem instanceof CannotEdit)) throw problem
    return byHand(project, file, settings, problem)
  }
}

function byHand(project: Project, file: string, settings: Settings, problem: CannotEdit): Change {
  const module = project.readModule(file)
  const style = module?.style ?? DEFAULT_STYLE
  const root = module ? findRoot(project, module) : dirname(file)
  const options = optionsCode(project, settings, root ?? '.', style)
  const isEsm = /\bexport default\b/.test(project.read(file))
  const instructions = [
    indentedList('Add this import:', [module?.importLine(...IMPORT) ?? importLine(...IMPORT, isEsm, style)]),
    indentedList('Wrap the finished config where it is exported:', [`withCallsheet(config, ${options})`]),
    ...(root === undefined ? ['Make its paths relative to "rootDir".'] : []),
  ].join('\n')
  return { kind: 'manual', file, problem, instructions }
}

function rootOf(project: Project, module: ConfigModule): string {
  const root = findRoot(project, module)
  if (root !== undefined) return root
  throw new CannotEdit('The options\' paths depend on "rootDir", which is only known when the config runs.')
}

/** Jest's `rootDir`, or `undefined` if it cannot be known without running the config. */
function findRoot(project: Project, own: ConfigModule): string | undefined {
  const folder = dirname(own.file.location)
  for (const module of [own, ...own.importedFiles().flatMap((path) => project.readModule(path) ?? [])]) {
    const member = module
      .outermostObjects()
      .flatMap((object) => memberOf(object, 'rootDir') ?? [])
      .at(-1)
    if (!member) continue
    const path = member.type === 'ObjectProperty' ? module.pathOf(member.value) : undefined
    return path === undefined ? undefined : resolve(folder, path)
  }
  return folder
}

/** A new config beside a JSON one. It takes its settings from there, so that the app loads as the other code does. */
function wrapJson(project: Project, json: string, file: string, settings: Settings): Change {
  const isKey = basename(json) === 'package.json'
  const config = isKey ? propertyOf(project.readJson(json), 'jest') : project.readJson(json)
  // The key may also be the path of a config.
  const source = typeof config === 'string' ? posix.normalize(config) : basename(json)
  const load = `require(${stringLiteral(`./${source}`, DEFAULT_STYLE)})${isKey && typeof config !== 'string' ? '.jest' : ''}`
  const lines = [`const config = ${load}`]

  // In the project's folder, `.env` files are found and watch mode sees `src`. But paths in the config would move too.
  const hasPaths = /<rootDir>|"\.\.?\/(?<!"rootDir":"\.\.?\/)/.test(JSON.stringify(config))
  if (json === NEST_CONFIG && !hasPaths && /e2e/.test(String(propertyOf(config, 'testRegex'))))
    return create(project, file, lines, "{ ...config, rootDir: '..' }", settings, '.')
  const root = resolve(project.path(dirname(json)), String(propertyOf(config, 'rootDir') ?? '.'))
  return create(project, file, lines, 'config', settings, root)
}

/** A new config that imports the project's, in the same kind of module. */
function wrapModule(project: Project, base: string | undefined, settings: Settings): Change {
  const module = base && !base.endsWith('ts') ? project.readModule(base) : undefined
  const root = module && findRoot(project, module)
  // No one way to import a TypeScript config works with each of Jest's loaders.
  if (!base || !module || !root) {
    // With no projects of its own, it does not run the other tests under the wrong settings.
    const config = `{ ${project.dependsOn('ts-jest') ? "preset: 'ts-jest', " : ''}projects: [] }`
    return create(project, `${JEST.ownConfig}.cjs`, [], config, settings, '.')
  }
  const file = posix.join(dirname(base), JEST.ownConfig + extname(base))
  const from = stringLiteral(`./${basename(base)}`, DEFAULT_STYLE)
  const line = isEsmFile(project, file) ? `import config from ${from}` : `const config = require(${from})`
  return create(project, file, [line], 'config', settings, root)
}

function create(
  project: Project,
  file: string,
  imports: readonly string[],
  config: string,
  settings: Settings,
  root: string,
): Change {
  if (project.has(file))
    return byHand(project, file, settings, new CannotEdit('It exists, and does not have the plugin.'))
  const isEsm = isEsmFile(project, file)
  const options = optionsCode(project, settings, root, DEFAULT_STYLE)
  const text = `${[importLine(...IMPORT, isEsm, DEFAULT_STYLE), ...imports].join('\n')}

${isEsm ? 'export default' : 'module.exports ='} withCallsheet(${config}, ${options})
`
  return { kind: 'create', file, text, summary: 'a config with the plugin' }
}

function isEsmFile(project: Project, file: string): boolean {
  return file.endsWith('.mjs') || (file.endsWith('.js') && project.isEsm)
}
