import { isUtf8 } from 'node:buffer'
import { accessSync, constants, existsSync, lstatSync, readFileSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { isFile, parseTree, readScriptFile, readTextFile } from '../../core/files.ts'
import { isRecord } from '../../core/json/value.ts'
import { toPosix } from '../../core/paths.ts'
import { propertyAt, propertyOf } from '../../core/reflect.ts'
import type { SourceFile } from '../../core/syntax/position.ts'
import { ConfigModule } from './config-module.ts'
import { CannotEdit } from './text.ts'

const PACKAGE_MANAGERS = [
  { name: 'pnpm', locks: ['pnpm-lock.yaml'], add: 'pnpm add -D', exec: 'pnpm exec' },
  { name: 'yarn', locks: ['yarn.lock'], add: 'yarn add -D', exec: 'yarn' },
  { name: 'bun', locks: ['bun.lock', 'bun.lockb'], add: 'bun add -d', exec: 'bunx' },
  { name: 'npm', locks: ['package-lock.json'], add: 'npm install -D', exec: 'npx' },
] as const

type PackageManager = (typeof PACKAGE_MANAGERS)[number]

/** The package that `init` sets up, or in which `check` looks for a config. Names of files are relative to its folder. */
export class Project {
  readonly root: string
  readonly manifest: unknown
  /** The folders above it, nearest first. A monorepo keeps its lock file and its packages there. */
  readonly ancestors: readonly string[]

  constructor(root: string) {
    this.root = root
    this.ancestors = ancestorsOf(root)
    this.manifest = this.has('package.json') ? this.readJson('package.json') : undefined
  }

  requirePackage(): void {
    if (this.manifest !== undefined) return
    const above = this.ancestors.find((folder) => isFile(join(folder, 'package.json')))
    throw new Error(
      `There is no package.json here. Run "callsheet init" in ${above ?? "your project's folder"}, or start a project here with "npm init -y" and install Callsheet in it.`,
    )
  }

  path(name: string): string {
    return resolve(this.root, name)
  }

  nameOf(path: string): string {
    return wayTo(this.path(path), this.root)
  }

  /** Whether anything has that name, even a broken symlink. */
  has(name: string): boolean {
    return existsSync(this.path(name)) || isLink(this.path(name))
  }

  /** Returns an empty string if there is no such file. */
  read(name: string): string {
    return isFile(this.path(name)) ? readTextFile(this.path(name)) : ''
  }

  readJson(name: string): unknown {
    return parseTree(readScriptFile(this.path(name))).value
  }

  /** Returns `undefined` if the file is not a module that can be parsed. */
  readModule(name: string): ConfigModule | undefined {
    try {
      return new ConfigModule({ location: this.path(name), text: this.read(name), isPlainUtf8: false })
    } catch {
      return undefined
    }
  }

  /** Reads a file so that writing its text back gives the same bytes, byte-order mark included. */
  readForEdit(name: string): SourceFile {
    const location = this.path(name)
    if (isLink(location)) throw new CannotEdit('It is a link, so other projects may use it too.')
    try {
      accessSync(location, constants.R_OK | constants.W_OK)
    } catch {
      throw new CannotEdit('It cannot be written to.')
    }
    if (!isFile(location)) throw new CannotEdit('It is not a file.')
    const bytes = readFileSync(location)
    if (!isUtf8(bytes) || bytes.includes(0)) throw new CannotEdit('It is not saved as UTF-8.')
    return { location, text: bytes.toString(), isPlainUtf8: true }
  }

  get isEsm(): boolean {
    return propertyOf(this.manifest, 'type') === 'module'
  }

  dependsOn(name: string): boolean {
    return ['dependencies', 'devDependencies'].some(
      (key) => propertyAt(this.manifest, key, name) !== undefined,
    )
  }

  /** The folder of an installed package. */
  findPackage(name: string): string | undefined {
    return [this.root, ...this.ancestors]
      .map((folder) => join(folder, 'node_modules', name))
      .find((folder) => isFile(join(folder, 'package.json')))
  }

  /** The commands in the package's scripts that start `program`, with those behind `npm test` first. */
  commandsOf(program: string): { command: string; isTest: boolean }[] {
    const given = propertyOf(this.manifest, 'scripts')
    const scripts = Object.entries(isRecord(given) ? given : {})
    const behindTest = ['test', ...String(propertyOf(given, 'test')).split(/[\s"']+/)]
    const starts = new RegExp(`(?:^|[\\s/])${program}(?:\\.m?js)?(?:\\s|$)`)
    return scripts
      .flatMap(([name, script]) =>
        String(script)
          .split(/&&|\|\||;/)
          .filter((command) => starts.test(command))
          .map((command) => ({ command, isTest: behindTest.includes(name) })),
      )
      .toSorted((a, b) => Number(b.isTest) - Number(a.isTest))
  }

  /** The existing file that a command passes as `--config`. */
  configIn(command: string): string | undefined {
    const [, ...forms] =
      /\s(?:--config|-c)[\s=]+(?:"([^"]+)"|'([^']+)'|(\S+))(?!.*\s(?:vitest|jest)\s)/.exec(command) ?? []
    const path = forms.find(Boolean)
    return path && isFile(this.path(path)) ? this.nameOf(path) : undefined
  }

  packageManager(): PackageManager {
    const named = (text: unknown): PackageManager | undefined =>
      PACKAGE_MANAGERS.find(({ name }) => String(text).split(/[@/]/)[0] === name)
    const [locked] = [this.root, ...this.ancestors].flatMap((folder) =>
      PACKAGE_MANAGERS.filter(({ locks }) => locks.some((lock) => isFile(join(folder, lock)))),
    )
    return (
      named(propertyOf(this.manifest, 'packageManager')) ??
      locked ??
      named(process.env.npm_config_user_agent) ??
      PACKAGE_MANAGERS[3]
    )
  }
}

/** A relative path with forward slashes, as configs and commands have them on every system. */
export function wayTo(path: string, from: string): string {
  return toPosix(relative(from, path)) || '.'
}

function ancestorsOf(folder: string): string[] {
  const parent = dirname(folder)
  return parent === folder ? [] : [parent, ...ancestorsOf(parent)]
}

function isLink(path: string): boolean {
  return (
    existsSync(dirname(path)) &&
    !isFile(dirname(path)) &&
    Boolean(lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink())
  )
}
