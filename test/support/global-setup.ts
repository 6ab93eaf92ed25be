import { runningServices, startServices } from '../../scripts/services/services.js'
import { Supervisor } from '../../scripts/services/supervisor.js'

export default async function setup(project) {
  // Each project inherits this file, and reads what the root provides.
  if (!project.isRootProject()) return
  const supervisor = new Supervisor()
  try {
    project.provide('services', runningServices() ?? (await startServices(supervisor)))
  } catch (error) {
    await supervisor.close()
    throw error
  }
  return () => supervisor.close()
}
