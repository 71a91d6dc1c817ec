import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { runInThisContext } from 'node:vm'

/**
 * The process outside any test sandbox. Jest gives each test file a copy of `process` and its own module
 * registry, where the user's mocks, fake timers and jsdom apply.
 */
export const realProcess: NodeJS.Process = runInThisContext('process')

const { createRequire } = realProcess.getBuiltinModule('node:module')
const requireReal = createRequire(import.meta.url)

/** Loads a CommonJS dependency on first use, once per process, so that a script that does not need it starts faster. */
export function lazy<Module>(specifier: string): () => Module {
  let loaded: Module | undefined
  return (): Module => {
    const module: Module = loaded ?? requireReal(specifier)
    return (loaded = module)
  }
}

/** The path of a package that may not be installed. It is looked for from the file `from`, or else from Callsheet. */
export function findPackage(specifier: string, from?: string): string | undefined {
  try {
    return (from === undefined ? requireReal : createRequire(from)).resolve(specifier)
  } catch {
    return undefined
  }
}

/** A file that a host or a process loads by path. The build puts every chunk and entry in one folder. */
export function entryPath(name: string): string {
  return join(dirname(fileURLToPath(import.meta.url)), name)
}

/** Loads one of our own CommonJS entries in the same way, such as the front end for a format when a file needs it. */
export function loadEntry<Module>(name: string): Module {
  return requireReal(entryPath(name))
}
