import { Module } from '@nestjs/common'
import { Database } from './database.js'
import { DeimosService } from './deimos.service.js'
import { InvoicesService } from './invoices.service.js'
import { PaymentsConsumer } from './payments.consumer.js'
import { Settings } from './settings.js'

@Module({ providers: [Settings, Database, DeimosService, InvoicesService, PaymentsConsumer] })
export class AppModule {}
