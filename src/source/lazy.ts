import { runInThisContext } from 'node:vm'

/**
 * The process outside any test sandbox. Jest hands each test file a copy of `process` and a module
 * registry of its own, with the user's mocks, fake timers and jsdom in force.
 */
export const realProcess: NodeJS.Process = runInThisContext('process')

const requireReal = realProcess.getBuiltinModule('node:module').createRequire(import.meta.url)

/** Loads a CommonJS dependency on first use, once a process, so that a plain script never pays for it. */
export function lazy<Module>(specifier: string): () => Module {
  let loaded: Module | undefined
  return (): Module => {
    const module: Module = loaded ?? requireReal(specifier)
    return (loaded = module)
  }
}
